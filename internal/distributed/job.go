// Package distributed clusters a graph that no process holds whole, in rounds that Spark runs.
//
// Each vertex has an owner, which keeps its edges in a shard. Label propagation on the shards finds
// small groups. A plan clusters the graph of these groups, and packs the clusters into parts. Package
// algo refines each part with the true degrees, and the result is planned and refined again, packed
// differently. docs/spark.md has the method at length.
package distributed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/starling-graph/starling/algo"
	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/distributed/dataflow"
	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/objective"
	"github.com/starling-graph/starling/internal/wiring"
)

// A Host runs a job's rounds, and has the user's tables.
type Host interface {
	dataflow.Runner
	// CountEdges checks the table of edges, and returns its number of rows.
	CountEdges(ctx context.Context, rules TableRules) (int, error)
	// Deliver hands the result over, before any of it is published. Each row has a vertex as its key,
	// and its cluster as its part.
	Deliver(ctx context.Context, rows dataflow.Input, report Report) error
}

// TableRules are what a Host must know of the settings.
type TableRules struct {
	// Prefixed vertices are text, whatever the columns hold.
	Prefixed bool `json:"prefixed"`
	// AnySign allows weights that are not positive, since such rows are left out.
	AnySign bool `json:"any_sign"`
}

// Options say what a Job does.
type Options struct {
	Config config.Config
	// MaxEdges is the most edges that a process holds at a time.
	MaxEdges int
	// FromTopic takes the graph from the events of the input topics, and not from the Host's table.
	FromTopic bool
	// Columns are those of that table.
	Columns []string
	// Previous is set if the Host has the table of a previous result.
	Previous *Previous
	// Publish makes the output topic match the result, and takes the previous result from there.
	// TakeOver lets it do so where a daemon, or a job with another input, published last.
	Publish, TakeOver bool
	// Client is needed for FromTopic and Publish.
	Client *kafka.Client
	// Timeout is how long an executor waits for Kafka.
	Timeout time.Duration
	Logger  *zap.Logger
}

// Previous is what is left of the Report of a previous result. It may be nothing.
type Previous struct {
	Lambda   float64           `json:"lambda"`
	Edges    int               `json:"edges"`
	Settings string            `json:"settings"`
	NextID   message.ClusterID `json:"next_id"`
}

// A Report describes a result.
type Report struct {
	message.Measures
	Changed  int               `json:"changed"`
	Rejected int               `json:"rejected"`
	Settings string            `json:"settings"`
	NextID   message.ClusterID `json:"next_id"`
	Rounds   int               `json:"rounds"`
	// HeldEdges is the most that a process held at a time.
	HeldEdges int `json:"held_edges"`
}

// A Job is one clustering, on the driver.
type Job struct {
	Options
	ctx   context.Context
	host  Host
	flow  *dataflow.Flow
	salts uint64

	graph graph
	goal  goal
	kept  []dataflow.Input // of the best clustering so far

	// What the previous result says of the vertices that the graph has, and of the others.
	priors, departed dataflow.Input
	known            int // vertices with a previous cluster
	nextID           message.ClusterID
}

// leastMaxEdges leaves a part room for a vertex and its neighbours.
const leastMaxEdges = 16

// Check refuses the settings that a job cannot honour.
func (o *Options) Check() error {
	c, paper := &o.Config, o.Config.Algorithm == "paper"
	for _, s := range []struct {
		refused bool
		what    string
	}{
		{len(c.Levels) > 0, "levels"},
		{c.VertexWeight == "given", "vertex-weight given"},
		{c.MinClusterSize > 1, "min-cluster-size"},
		{c.MaxClusterSize > 0 && !paper, "max-cluster-size without algorithm paper"},
		{c.MaxDegree > 0, "max-degree"},
		{c.EdgeTTL > 0, "edge-ttl"},
		{c.Sharded, "sharded"},
		{c.Repeats == "last" && !o.FromTopic, "repeats last for a table, whose rows have no order,"},
	} {
		if s.refused {
			return fmt.Errorf("%s is not supported on Spark", s.what)
		}
	}
	eventSetting := cmp.Or(c.UField, c.VField, strings.TrimSuffix(c.OpField, "none"), c.WeightField, c.IDField, c.TimeField, c.TimeUnit, c.Map, c.RegistryURL)
	switch {
	case o.MaxEdges < leastMaxEdges || o.MaxEdges > math.MaxInt32/2:
		return fmt.Errorf("max-edges is %d; it must lie between %d and %d", o.MaxEdges, leastMaxEdges, math.MaxInt32/2)
	case !o.FromTopic && (eventSetting != "" || c.Format != "auto" || len(c.Sources) > 0):
		return errors.New("sources, format, map, the registry and the fields are settings of a topic's events: a table has the columns u, v and weight")
	case o.Publish && o.Previous != nil:
		return errors.New("a job that publishes takes the previous result from the output topic: drop previous")
	}
	return o.checkColumns()
}

// checkColumns refuses a column that would change the graph of a file, since a table's is not read.
func (o *Options) checkColumns() error {
	weighted := slices.ContainsFunc(o.Columns, func(name string) bool { return strings.EqualFold(name, "weight") })
	for _, name := range o.Columns {
		switch {
		case format.MayRemove(name) && o.Config.OpField != "none":
			return fmt.Errorf("column %s may tell of removals, but each row of a table adds an edge: "+
				"give the job the edges that remain, or set op-field to none", format.Quote(name))
		case format.IsWeight(name) && !weighted:
			return fmt.Errorf("column %s would not be read: name it weight, or drop it", format.Quote(name))
		}
	}
	return nil
}

// Run does the job, whose options have been checked.
func Run(ctx context.Context, host Host, o Options) error {
	j := &Job{
		Options: o, ctx: ctx, host: host, flow: dataflow.NewFlow(ctx, host), salts: mix(o.Config.Seed), nextID: 1,
		goal:   goal{Options: wiring.Algo(o.Config), Stability: o.Config.Stability, PreviousLambda: math.NaN()},
		priors: dataflow.None(priorsChannel), departed: dataflow.None(departedChannel),
	}
	options := &j.goal.Options
	options.AutoLambda = options.AutoLambda && (options.Objective == algo.Normalized || options.Objective == algo.Balanced)
	return dataflow.Catch(j.run)
}

func (j *Job) run() {
	var in input
	if j.FromTopic {
		in = j.findInput()
	}
	var out *output
	if j.Publish {
		out = j.claimOutput(&in)
		defer out.election.Close()
	}
	if j.FromTopic {
		j.loadTopics(&in)
	} else {
		j.loadTable()
	}
	g := &j.graph
	j.Logger.Info("read the graph", zap.Int("vertices", g.Vertices), zap.Int("edges", g.edges()), zap.Int("parts", g.Parts))
	j.goal.Evenness = min(g.Volume*g.Volume/g.Squares/float64(g.Load), 1)
	partitions := 0
	switch {
	case j.Publish:
		partitions = len(out.ends)
		j.recallOutput(out)
	case j.Previous != nil:
		j.recallTable()
	}

	found := j.cluster()
	named := j.number(found, partitions)
	report := Report{j.measures(found.totals), sum(named.Summaries), in.rejected, j.settingsText(), j.nextID, j.flow.Rounds, j.flow.Held}
	dataflow.Check(j.host.Deliver(j.ctx, named.Of(resultChannel), report))
	if j.Publish {
		j.publish(out, &in, named.Of(changesChannel), report)
	}
}

func (j *Job) cluster() outcome {
	switch {
	case j.goal.Options.Algorithm == algo.Paper:
		return j.paper()
	case j.graph.Vertices >= math.MaxInt32:
		dataflow.Check(fmt.Errorf("the graph has %d vertices: the limit is %d", j.graph.Vertices, math.MaxInt32-1))
	}
	return j.search()
}

// salt returns the next of the job's random numbers.
func (j *Job) salt() uint64 {
	j.salts++
	return mix(j.salts)
}

func (j *Job) loadTable() {
	c := &j.Config
	rows, err := j.host.CountEdges(j.ctx, TableRules{Prefixed: c.UPrefix+c.VPrefix != "", AnySign: c.MinWeight != nil})
	dataflow.Check(err)
	j.load(rows, func(l layout) (rows, names dataflow.Input) {
		out := readStep.RunOnTable(j.flow, edgesTable, readParams{l, j.settings(*c, false)})
		return out.Of(rowsChannel), out.Of(namesChannel)
	})
}

// recallTable starts from the previous table. New ids start a new block, as a daemon's do at a restart, so
// that even a table without its report rarely lets the id of an ended cluster be given again.
func (j *Job) recallTable() {
	out := readPreviousStep.RunOnTable(j.flow, previousTable, j.graph.layout)
	highest := slices.Max(append(out.Summaries, max(j.Previous.NextID-1, 0)))
	j.nextID = message.LastID(ceilDiv(int64(highest), message.IDsPerTerm)) + 1
	j.recall(out.Of(earlierChannel), *j.Previous, true)
}

func (j *Job) recall(records dataflow.Input, previous Previous, isTable bool) {
	out := recallStep.Run(j.flow, j.graph.Parts, isTable, records, j.graph.names)
	j.priors, j.departed, j.known = out.Of(priorsChannel), out.Of(departedChannel), sum(out.Summaries)
	j.flow.Pin(j.priors)
	// Under other settings, the previous clusters only hand on their ids.
	j.goal.Resumed = j.known > 0 && (previous.Settings == "" || previous.Settings == j.settingsText())
	if previous.Settings == j.settingsText() {
		j.goal.PreviousLambda = previous.Lambda
		if bits.Len(uint(previous.Edges)) == bits.Len(uint(j.graph.edges())) { // λ is searched again at each power of two
			j.goal.settleLambda(previous.Lambda)
		}
	}
}

// settingsPrefix marks a job's epoch records. No daemon's settings start so.
const settingsPrefix = "spark "

// settingsText names the settings whose change calls for a new clustering.
func (j *Job) settingsText() string {
	c, o := &j.Config, wiring.Algo(j.Config)
	return settingsPrefix + fmt.Sprintf("algorithm=%s objective=%s lambda=%s resolution=%v vertex-weight=%s",
		c.Algorithm, o.Objective, c.Lambda, cmp.Or(o.Resolution, 1), c.VertexWeight)
}

func (j *Job) measures(t objective.Totals) message.Measures {
	o := &j.goal.Options
	m := message.Measures{
		Vertices: t.Vertices, Edges: j.graph.edges(), Clusters: t.Clusters,
		Lambda: o.Lambda, Objective: t.Score(objective.Normalized(o.Lambda)),
		NAssoc: t.NAssoc, NCut: t.NCut, NMod: t.NMod(), Modularity: t.Modularity(),
		ObjectiveName: o.Objective.String(), Score: t.Score(j.goal.function()), HeldWeight: o.TotalWeight,
	}
	if o.Objective != algo.Normalized {
		m.Resolution = cmp.Or(o.Resolution, 1)
	}
	return m
}
