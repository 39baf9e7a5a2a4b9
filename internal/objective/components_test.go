package objective

import (
	"slices"
	"testing"
)

func TestTotalWeight(t *testing.T) {
	giant, pair := Component{Vertices: 100, Weight: 500}, Component{Vertices: 2, Weight: 1}
	for name, c := range map[string]struct {
		components []Component
		want       float64
	}{
		"no edges":                         {nil, 0},
		"a few pairs count":                {append(slices.Repeat([]Component{pair}, 50), giant), 550},
		"a crowd does not":                 {append(slices.Repeat([]Component{pair}, 51), giant), 500},
		"pairs alone are not tiny":         {[]Component{pair, pair, pair}, 3},
		"ten of a hundred are tiny":        {[]Component{giant, {10, 90}, {11, 70}}, 570},
		"no component outweighs the total": {[]Component{giant, {2, 9000}}, 9000},
	} {
		if got := TotalWeight(c.components); got != c.want {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}
