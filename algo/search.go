package algo

// search improves partitions of one graph. It owns all the buffers, and reuses them from level to
// level and from cycle to cycle.
//
// Its steps may cut a cluster in two on the way. Partitions are compared and returned only after
// reconnect or connect, on the base level.
type search struct {
	workers
	hierarchy
	limit int32
	rng   random
	work  int // edges visited, plus nodeCost for each node

	current  partition // of the top level
	groups   partition // of the top level, made by subdivide
	best     incumbent
	links    []linkWeights // by worker
	active   []bool        // by node: worth another visit
	runs     []int32
	proposed []proposals // by run of a batch
}

func newSearch(pool workers, base *network, limit int32) *search {
	n := len(base.nodes)
	pool.threads = min(pool.threads, 1+base.cost()/(sharedLevel/4))
	s := &search{workers: pool, hierarchy: newHierarchy(base), limit: limit, links: make([]linkWeights, pool.threads)}
	for i := range s.links {
		s.links[i].sums = make([]float32, n)
	}
	s.current = partition{net: s.base(), labels: make([]int32, n)}
	s.best.labels = identity(nil, n)
	return s
}

func (s *search) base() *network { return &s.levels[0].network }

// coarsen makes each of the groups one node, in the cluster of its members.
func (s *search) coarsen(groups *partition) {
	p := &s.current
	for v, parent := range s.contract(groups, s.workers, s.links) {
		p.labels[parent] = p.labels[v]
	}
	s.work += s.levels[s.top-1].cost()
	p.net = &s.levels[s.top].network
	p.labels = p.labels[:len(p.net.nodes)]
}

// uncoarsen undoes coarsen.
func (s *search) uncoarsen() {
	s.top--
	p, fine := &s.current, s.levels[s.top]
	p.net, p.labels = &fine.network, p.labels[:len(fine.nodes)]
	for v := len(p.labels) - 1; v >= 0; v-- {
		p.labels[v] = p.labels[fine.parent[v]]
	}
}

func (s *search) uncoarsenToBase() {
	for s.top > 0 {
		s.uncoarsen()
	}
}

// shrinks reports whether so many groups would make a level worth its cost.
func (s *search) shrinks(groups int) bool {
	saved := len(s.current.labels) - groups
	return saved > 0 && 10*saved >= s.current.net.unfinished()
}

// cycle moves ever larger parts of the current clusters, and then ever smaller ones. At a temperature
// above 0 it anneals each level on the way up.
func (s *search) cycle(r *rules, temperature float64) {
	s.annealLevel(r, temperature)
	for s.shrinks(s.current.count()) && !s.stopped() {
		if s.shrinks(s.subdivide(r)) {
			s.coarsen(&s.groups)
		} else {
			s.coarsen(&s.current)
		}
		s.annealLevel(r, temperature)
		s.moveNodes(r)
	}
	for s.top > 0 {
		s.uncoarsen()
		s.moveNodes(r)
	}
}

// connect splits the clusters of the base level into their connected parts.
func (s *search) connect() {
	s.current.connect(s.workers)
	s.work += s.base().cost() / 2
}

// reconnect makes all clusters connected. For λ < 0 a part that came loose may cost more than it is
// worth, so whole clusters then merge while that gains.
func (s *search) reconnect(r *rules) {
	before := s.current.count()
	s.connect()
	if r.Lambda < 0 && s.current.count() > before {
		s.mergeAll(r)
		s.uncoarsenToBase()
	}
}
