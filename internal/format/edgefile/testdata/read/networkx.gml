graph [
  node [
    id 0
    label "Ann Lee"
  ]
  node [
    id 1
    label "Zo&#235;"
  ]
  node [
    id 2
    label "R&#38;D &#34;x&#34; <y>"
  ]
  node [
    id 3
    label "007"
  ]
  node [
    id 4
    label "&#26481;&#20140;"
  ]
  edge [
    source 0
    target 1
    weight 2.5
  ]
  edge [
    source 0
    target 2
    weight 1250.75
  ]
  edge [
    source 0
    target 3
    weight 0.5
  ]
  edge [
    source 1
    target 2
    weight 1.0
  ]
  edge [
    source 3
    target 4
    weight 4.0
  ]
]
