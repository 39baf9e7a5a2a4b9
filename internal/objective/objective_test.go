package objective

import (
	"math"
	"math/rand/v2"
	"testing"
)

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-9*(1+math.Abs(b)) }

func TestTwoTrianglesAndABridge(t *testing.T) {
	triangle := Sums{Inside: 3, Weight: 7, Volume: 7, Size: 3}
	both := triangle.Totals().Plus(triangle.Totals()).Plus(Sums{}.Totals())
	const nassoc, modularity = 12.0 / 7, 6.0/7 - 0.5
	for name, c := range map[string]struct {
		f    Function
		want float64
	}{
		"normalized":      {Normalized(-0.25), nassoc - 0.5},
		"modularity":      {Modularity(1, 7), modularity},
		"at resolution 2": {Modularity(2, 7), modularity - 0.5},
		"balanced":        {Balanced(-0.25, 1, 7), nassoc - 0.5 + Mu*modularity},
		"cpm":             {CPM(0.25), 6 - 0.25*6},
	} {
		if score, terms := both.Score(c.f), 2*c.f.Term(triangle)+c.f.Term(Sums{}); !near(score, c.want) || !near(terms, c.want) {
			t.Errorf("%s: the score is %v and the terms add up to %v, not %v", name, score, terms, c.want)
		}
	}
	if !near(both.Modularity(), modularity) || !near(both.NCut, 2-nassoc) || !near(both.NMod(), (nassoc-1)/14) || both.Density != 2 {
		t.Errorf("the totals are %+v", both)
	}
}

func TestJoinGainIsTheDifferenceOfTerms(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	set := func() Sums {
		inside := 10 * random.Float64()
		return Sums{inside, 0.1 + 10*random.Float64(), 2*inside + 5, 1 + random.Int32N(20)}
	}
	for range 1000 {
		lambda, resolution := random.NormFloat64(), 2*random.Float64()
		cluster, other, link := set(), set(), 5*random.Float64()
		for _, f := range []Function{Normalized(lambda), Modularity(resolution, 50), Balanced(lambda, resolution, 50), CPM(resolution)} {
			union := cluster.Plus(other, link)
			want := f.Term(union) - f.Term(union.Minus(other, link))
			if got := f.JoinGain(&cluster, &other, link); !near(got, want) {
				t.Fatalf("%+v: %+v joins %+v by %v for %v, not %v", f, other, cluster, link, got, want)
			}
		}
	}
}
