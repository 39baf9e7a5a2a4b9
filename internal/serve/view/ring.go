package view

import "iter"

// A ring keeps the latest items, up to its limit.
type ring[T any] struct {
	limit  int
	items  []T
	oldest int
}

func (r *ring[T]) push(item T) {
	if len(r.items) < r.limit {
		r.items = append(r.items, item)
		return
	}
	r.items[r.oldest] = item
	r.oldest = (r.oldest + 1) % r.limit
}

func (r *ring[T]) newestFirst() iter.Seq[T] {
	return func(yield func(T) bool) {
		for i := len(r.items) - 1; i >= 0; i-- {
			if !yield(r.items[(r.oldest+i)%len(r.items)]) {
				return
			}
		}
	}
}

func (r *ring[T]) oldestFirst() iter.Seq[T] {
	return func(yield func(T) bool) {
		for i := range r.items {
			if !yield(r.items[(r.oldest+i)%len(r.items)]) {
				return
			}
		}
	}
}
