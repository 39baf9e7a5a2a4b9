graph [
  directed 1
  multigraph 1
  node [
    id 0
    label "a"
  ]
  node [
    id 1
    label "b"
  ]
  node [
    id 2
    label "c"
  ]
  node [
    id 3
    label "alone"
  ]
  edge [
    source 0
    target 1
    key 0
    action "call"
    weight 1
  ]
  edge [
    source 0
    target 1
    key 1
    action "call"
    weight 2.5
  ]
  edge [
    source 1
    target 0
    key 0
    action "call"
    weight 4
  ]
  edge [
    source 1
    target 2
    key 0
    action "call"
    weight 8
  ]
]
