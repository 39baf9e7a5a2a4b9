package distributed

import (
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/starling-graph/starling/internal/distributed/dataflow"
)

// A pipeHost is the package starling_spark, which answers each line of JSON with another.
// It ends this process's input if it cannot.
type pipeHost struct {
	requests *json.Encoder
	answers  *json.Decoder
	build    string
}

// PipeHost returns the Host at the other end of two pipes. Its executors must be of this build.
func PipeHost(in io.Reader, out io.Writer, build string) Host {
	return pipeHost{json.NewEncoder(out), json.NewDecoder(in), build}
}

func (h pipeHost) ask(call string, argument, answer any) error {
	err := h.requests.Encode(map[string]any{"call": call, "argument": argument})
	if err == nil {
		err = h.answers.Decode(answer)
	}
	if err != nil {
		return fmt.Errorf("no answer from Spark: %w", err)
	}
	return nil
}

func (h pipeHost) Run(_ context.Context, stage dataflow.Stage) (reports [][]byte, err error) {
	stage.Build = h.build
	err = h.ask("run", stage, &reports)
	return reports, err
}

func (h pipeHost) CountEdges(_ context.Context, rules TableRules) (rows int, err error) {
	err = h.ask("count", rules, &rows)
	return rows, err
}

func (h pipeHost) Deliver(_ context.Context, rows dataflow.Input, report Report) error {
	return h.ask("deliver", map[string]any{"rows": rows, "report": report}, new(any))
}

// Execute is the executors' side of a Job.
func Execute(ctx context.Context, in io.Reader, out io.Writer, build string) error {
	return dataflow.Serve(ctx, in, out, build)
}
