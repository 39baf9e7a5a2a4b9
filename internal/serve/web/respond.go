package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/starling-graph/starling/internal/message"
)

// An endpoint answers a request with JSON. Its error is usually a *refusal.
type endpoint func(*http.Request) (any, error)

func (e endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	answer, err := e(r)
	if err != nil {
		writeError(w, err)
		return
	}
	writeJSON(w, http.StatusOK, answer)
}

// A refusal is the status and the body of any answer but 200.
type refusal struct {
	status  int
	Message string `json:"error"`

	// Of a cluster that no longer exists:
	Fate      *message.History  `json:"fate,omitempty"`
	Successor message.ClusterID `json:"successor,omitempty"`

	Shard *int32 `json:"shard,omitempty"` // of a cluster that was looked for in another
}

func (r *refusal) Error() string { return r.Message }

func refuse(status int, format string, a ...any) *refusal {
	return &refusal{status: status, Message: fmt.Sprintf(format, a...)}
}

var (
	errBusy    = refuse(http.StatusServiceUnavailable, "the graph is busy with a long epoch or with other requests; try again")
	errCrowded = refuse(http.StatusServiceUnavailable, "too many requests of this kind are waiting; try again")
)

func writeError(w http.ResponseWriter, err error) {
	r, ok := errors.AsType[*refusal](err)
	if !ok {
		r = refuse(http.StatusInternalServerError, "%v", err)
	}
	writeJSON(w, r.status, r)
}

func writeJSON(w http.ResponseWriter, status int, answer any) {
	body, err := json.Marshal(answer)
	if err != nil {
		writeError(w, err)
		return
	}
	write(w, status, "application/json", body)
}

func writeText(w http.ResponseWriter, status int, text string) {
	write(w, status, "text/plain; charset=utf-8", []byte(text))
}

func write(w http.ResponseWriter, status int, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // fails only if the client has gone
}
