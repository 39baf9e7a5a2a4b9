package registry

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/starling-graph/starling/internal/tlsfiles"
)

const (
	requestTimeout = 10 * time.Second
	maxAnswerSize  = 16 << 20
	maxReferences  = 1000
)

// The registry's codes for a subject, a version and a schema that it does not have.
const subjectNotFound, versionNotFound, schemaNotFound = 40401, 40402, 40403

// A client reads schemas through the registry's REST interface.
type client struct {
	http           *http.Client
	url            string // without the login
	user, password string
}

func newClient(opts Options) (*client, error) {
	// The parser's own error would quote the password.
	u, err := url.Parse(opts.URL)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || strings.Contains(u.Path, "@") || u.RawQuery+u.Fragment != "" {
		return nil, fmt.Errorf("--registry-url is %q, but must be one address such as https://registry:8081, with any password in it percent-encoded", Redact(opts.URL))
	}
	password, _ := u.User.Password()
	c := &client{user: cmp.Or(opts.User, u.User.Username()), password: cmp.Or(opts.Password, password)}
	if c.user == "" && c.password != "" {
		return nil, errors.New("the schema registry has a password but no user: set --registry-user")
	}
	u.User = nil
	c.url = strings.TrimRight(u.String(), "/")

	if u.Scheme != "https" && opts.CA+opts.Cert+opts.Key != "" {
		return nil, errors.New("--registry-ca, --registry-cert and --registry-key need a --registry-url that begins with https")
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.TLSClientConfig, err = tlsfiles.Config("--registry", opts.CA, opts.Cert, opts.Key)
	if err != nil {
		return nil, err
	}
	// A redirect could take the password to another address.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	c.http = &http.Client{Transport: transport, Timeout: requestTimeout, CheckRedirect: stay}
	return c, nil
}

var login = regexp.MustCompile(`(?s)^(\w+://)?.*@`)

// Redact returns a URL without its user and password, also if it is malformed.
func Redact(address string) string { return login.ReplaceAllString(address, "$1") }

// A document is a schema as the registry holds it.
type document struct {
	Type       string `json:"schemaType"`
	Text       string `json:"schema"`
	References []reference

	name string // by which another schema refers to it
}

type reference struct {
	Name, Subject string
	Version       int
}

var schemaTypes = map[string]func(root document, referenced []document) (schema, error){
	"AVRO": newAvroSchema, "PROTOBUF": newProtobufSchema, "JSON": newJSONSchema,
}

// load fetches a schema with all that it refers to, and prepares it for reading.
func (c *client) load(ctx context.Context, id schemaID) (schema, error) {
	root, err := c.get(ctx, id.path(), id.String())
	if err != nil {
		return nil, err
	}
	referenced, err := c.references(ctx, root, map[reference]bool{})
	if err != nil {
		return nil, err
	}
	prepare, known := schemaTypes[cmp.Or(root.Type, "AVRO")]
	if !known {
		return nil, badMessage("the registry's %s is of type %.40q, not Avro, Protobuf or JSON Schema", id, root.Type)
	}
	s, err := prepare(root, referenced)
	if err != nil {
		// A registered schema never changes, so waiting would stop the input for good.
		return nil, badMessage("the registry's %s cannot be used: %.500s", id, err.Error())
	}
	return s, nil
}

// references returns what d refers to, each document after those that it needs.
func (c *client) references(ctx context.Context, d document, seen map[reference]bool) ([]document, error) {
	var all []document
	for _, ref := range d.References {
		if seen[ref] || d.Type == "JSON" { // JSON is readable without them
			continue
		}
		seen[ref] = true
		if len(seen) > maxReferences {
			return nil, badMessage("the message's schema refers to more than %d others", maxReferences)
		}
		// A deleted subject still describes the messages that were written with it.
		path := fmt.Sprintf("/subjects/%s/versions/%d?deleted=true", url.PathEscape(ref.Subject), ref.Version)
		target, err := c.get(ctx, path, fmt.Sprintf("version %d of subject %q, to which the message's schema refers", ref.Version, ref.Subject))
		if err != nil {
			return nil, err
		}
		target.name = ref.Name
		needed, err := c.references(ctx, target, seen)
		if err != nil {
			return nil, err
		}
		all = append(append(all, needed...), target)
	}
	return all, nil
}

// get blames the message only if the registry itself says that it lacks what the message names.
// A bare 404 may come from a wrong URL, or from a proxy whose registry is away.
func (c *client) get(ctx context.Context, path, what string) (document, error) {
	status, body, err := c.request(ctx, path)
	if err != nil {
		return document{}, fmt.Errorf("cannot reach the schema registry at %s: %w", c.url, err)
	}
	var answer struct {
		document
		Code    int `json:"error_code"`
		Message string
	}
	readable := json.Unmarshal(body, &answer) == nil
	refused := status == http.StatusUnauthorized || status == http.StatusForbidden
	var problem string
	switch {
	case status == http.StatusOK && readable && answer.Text != "":
		return answer.document, nil
	case status == http.StatusNotFound && (answer.Code == subjectNotFound || answer.Code == versionNotFound || answer.Code == schemaNotFound):
		return document{}, badMessage("the schema registry at %s has no %s", c.url, what)
	case refused && c.user == "":
		problem = "wants a login: set --registry-user and its password"
	case refused:
		problem = "refuses the login, or its right to read " + what
	case status < http.StatusBadRequest || status == http.StatusNotFound:
		problem = "does not answer as a registry does: check --registry-url"
	default:
		problem = "fails to give " + what
	}
	reason := cmp.Or(c.withoutPassword(answer.Message), http.StatusText(status))
	return document{}, fmt.Errorf("the schema registry at %s %s (HTTP %d, %.200q)", c.url, problem, status, reason)
}

func (c *client) request(ctx context.Context, path string) (status int, body []byte, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.url+path, nil)
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Accept", "application/vnd.schemaregistry.v1+json, application/json")
	if c.user != "" {
		request.SetBasicAuth(c.user, c.password)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return 0, nil, errors.Unwrap(err) // the wrapper only repeats the URL
	}
	defer response.Body.Close()
	body, err = io.ReadAll(io.LimitReader(response.Body, maxAnswerSize))
	return response.StatusCode, body, err
}

// withoutPassword is for a server that quotes the request in its refusal.
func (c *client) withoutPassword(text string) string {
	if c.password == "" {
		return text
	}
	header := base64.StdEncoding.EncodeToString([]byte(c.user + ":" + c.password))
	return strings.NewReplacer(header, "…", c.password, "…").Replace(text)
}
