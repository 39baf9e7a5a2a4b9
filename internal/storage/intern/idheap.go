package intern

// An idHeap is a binary min-heap, which ids in rising order are too. Using low ids first lets
// the high ones fall free when a table shrinks.
type idHeap []int32

func (h *idHeap) push(id int32) {
	ids := append(*h, id)
	at := len(ids) - 1
	for parent := (at - 1) / 2; at > 0 && ids[parent] > id; parent = (at - 1) / 2 {
		ids[at], at = ids[parent], parent
	}
	ids[at], *h = id, ids
}

func (h *idHeap) pop() int32 {
	ids := *h
	lowest, last, at := ids[0], len(ids)-1, 0
	for child := 1; child < last; child = 2*at + 1 {
		if child+1 < last && ids[child+1] < ids[child] {
			child++
		}
		if ids[child] >= ids[last] {
			break
		}
		ids[at], at = ids[child], child
	}
	ids[at], *h = ids[last], ids[:last]
	return lowest
}
