package snapshot

// weightTimes lets the given weights of vertices without edges expire.
type weightTimes struct {
	enabled bool
	times   []int64  // by slot; 0: none
	due     timeHeap // the vertices without edges, and some that have had one again since
}

func (w *weightTimes) of(v int32) int64 {
	if int(v) < len(w.times) {
		return w.times[v]
	}
	return 0
}

func (w *weightTimes) set(v int32, time int64) {
	w.times = extended(w.times, int(v)+1)
	w.times[v] = time
}

// renewWeight moves the time of v's weight forward, or drops it if there is no weight to expire.
func (g *Graph) renewWeight(v int32, time int64) {
	w := &g.weightTimes
	if !w.enabled || g.VertexWeight(v) == 1 {
		if w.of(v) != 0 {
			w.set(v, 0)
			w.due.remove(v)
			g.journal.delete(weightTimeKey(v))
		}
		return
	}
	if time > w.of(v) {
		w.set(v, time)
		g.journal.putWeightTime(v, time)
	}
	if g.links.length(v) == 0 && w.of(v) != 0 {
		w.due.set(v, w.of(v))
	}
}

// resumeWeights follows a change of the options: weights that were stored without a time count
// from the stored clock, and times that are no longer kept up are dropped.
func (g *Graph) resumeWeights() {
	for v := range int32(len(g.vertexWeights)) {
		if g.weightTimes.of(v) == 0 {
			g.renewWeight(v, max(g.clock.latest, g.clock.floor, 1))
		} else {
			g.renewWeight(v, 0)
		}
	}
}

func (g *Graph) expireWeights() {
	for due := &g.weightTimes.due; due.earliest().time <= g.clock.watermark; {
		v := due.earliest().slot
		due.remove(v)
		if g.links.length(v) == 0 {
			g.weigh(v, 1)
		}
	}
}
