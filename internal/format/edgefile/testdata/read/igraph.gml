Creator "igraph version 1.0.0 Mon Dec 21 03:51:08 2026"
Version 1
graph
[
  directed 0
  node
  [
    id 0
    name "Ann Lee"
  ]
  node
  [
    id 1
    name "Zoë"
  ]
  node
  [
    id 2
    name "R&amp;D &quot;x&quot; <y>"
  ]
  node
  [
    id 3
    name "007"
  ]
  node
  [
    id 4
    name "東京"
  ]
  edge
  [
    source 1
    target 0
    weight 2.5
  ]
  edge
  [
    source 2
    target 1
    weight 1
  ]
  edge
  [
    source 2
    target 0
    weight 1250.75
  ]
  edge
  [
    source 3
    target 0
    weight 0.5
  ]
  edge
  [
    source 4
    target 3
    weight 4
  ]
]
