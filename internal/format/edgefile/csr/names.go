package csr

import "github.com/starling-graph/starling/internal/storage/intern"

// names numbers the vertices. Most large files name them by small integers, and an array
// finds those several times as fast as a hash table does, so they are left out of the table's index.
type names struct {
	table    intern.Table
	byNumber []int32 // one more than the vertex whose name is this number, or 0
}

// Name returns the name of v.
func (n *names) Name(v int32) string { return n.table.Name(v) }

// Lookup returns the vertex of a name.
func (n *names) Lookup(name string) (int32, bool) {
	if v := n.numbered(numberOf(name)); v != intern.None {
		return v, true
	}
	return n.table.Lookup(name)
}

// lookupAll finds the vertex of each name, and returns the positions of those that have none. Many goroutines may call it.
func (n *names) lookupAll(names []string, vertices []int32) (unknown []int32) {
	// The loops are apart so that the second is tight, and its cache misses overlap.
	for i, name := range names {
		vertices[i] = numberOf(name)
	}
	for i, number := range vertices {
		vertices[i] = n.numbered(number)
	}
	const group = 256
	var (
		others        [group]string
		places, found [group]int32
		count         int
	)
	for i, v := range vertices {
		if v == intern.None {
			others[count], places[count] = names[i], int32(i)
			count++
		}
		if count < group && i < len(vertices)-1 {
			continue
		}
		n.table.LookupAll(others[:count], found[:count])
		for j, at := range places[:count] {
			vertices[at] = found[j]
			if found[j] == intern.None {
				unknown = append(unknown, at)
			}
		}
		count = 0
	}
	return unknown
}

// numberOf returns the number that is written exactly as name, or -1.
func numberOf(name string) (number int32) {
	const mostDigits = 9
	if name == "" || len(name) > mostDigits || name[0] == '0' && len(name) > 1 {
		return -1
	}
	for _, c := range []byte(name) {
		if c < '0' || c > '9' {
			return -1
		}
		number = 10*number + int32(c-'0')
	}
	return number
}

func (n *names) numbered(number int32) int32 {
	if number < 0 || int(number) >= len(n.byNumber) {
		return intern.None
	}
	return n.byNumber[number] - 1
}

// smallNumbers returns a bound below which numbers are dense enough for the array.
func (n *names) smallNumbers() int { return 1<<22 + 8*n.table.Len() }

// admit returns the vertex of a name that lookupAll did not find, though admit may have seen it since.
// small must not change until lookupAll is called again, so that a name is looked for where it was put.
func (n *names) admit(name string, small int) int32 {
	number := numberOf(name)
	if number < 0 || int(number) >= small {
		v, _ := n.table.Intern(name)
		return v
	}
	n.byNumber = append(n.byNumber, make([]int32, max(int(number)+1-len(n.byNumber), 0))...)
	if n.byNumber[number] == 0 {
		n.byNumber[number] = n.table.Append(name) + 1
	}
	return n.byNumber[number] - 1
}
