package registry

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"
)

func requirePassingFault(t *testing.T, d *Decoder, framed []byte, want string) error {
	t.Helper()
	_, err := d.JSON(t.Context(), framed)
	if err == nil || errors.Is(err, ErrBadMessage) || !strings.Contains(err.Error(), want) {
		t.Fatalf("got %v, want a passing fault with %q", err, want)
	}
	return err
}

func TestAFailingRegistryRejectsNothing(t *testing.T) {
	for _, c := range []struct {
		status     int
		body, want string
	}{
		{500, `{"error_code":50001,"message":"Error in the backend data store"}`, "backend data store"},
		{503, `<html>`, "Service Unavailable"},
		{429, ``, "Too Many Requests"},
		{401, ``, "wants a login"},
		{403, `{"error_code":40301}`, "wants a login"},
		{404, `{"error_code":404,"message":"HTTP 404 Not Found"}`, "check --registry-url"},
		{404, `no such page`, "check --registry-url"},
		{302, ``, "check --registry-url"},
		{200, `<html>Please log in`, "check --registry-url"},
		{200, `{}`, "check --registry-url"},
		{200, `{"schema":"\"lo`, "check --registry-url"},
	} {
		for _, failing := range []string{"/schemas/", "/subjects/"} {
			f := newFixture(t)
			framed := anAvroEdge(f.register(sr.TypeAvro, `"Edge"`, refer("Edge", f.register(sr.TypeAvro, avroEdge))))
			f.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
				if !strings.HasPrefix(r.URL.Path, failing) {
					return false
				}
				w.Header().Set("Location", "/elsewhere")
				w.WriteHeader(c.status)
				fmt.Fprint(w, c.body)
				return true
			})
			_ = requirePassingFault(t, f.decoder, framed, c.want)
			f.ClearInterceptors()
			f.requireJSON(framed, anEdge)
		}
	}
}

func TestKnownSchemasOutliveTheRegistry(t *testing.T) {
	f := newFixture(t)
	known, other := anAvroEdge(f.register(sr.TypeAvro, avroEdge)), aProtobufEdge(f.register(sr.TypeProtobuf, protoEdge))
	f.requireJSON(known, anEdge)
	address := f.URL()
	f.Close()
	f.requireJSON(known, anEdge)
	_ = requirePassingFault(t, f.decoder, other, "cannot reach the schema registry at "+address)
}

func TestALookupEndsWithItsContext(t *testing.T) {
	f := newFixture(t)
	ctx, cancel := context.WithCancel(t.Context())
	f.Intercept(func(_ http.ResponseWriter, r *http.Request) bool {
		cancel()
		<-r.Context().Done()
		return true
	})
	if _, err := f.decoder.JSON(ctx, frame(1)); !errors.Is(err, context.Canceled) || errors.Is(err, ErrBadMessage) {
		t.Errorf("got %v", err)
	}
}

func TestWhatTheRegistryLacksOrCannotMendIsRejected(t *testing.T) {
	f := newFixture(t)
	f.requireRejected(frame(99), "has no schema 99")
	f.requireRejected(frame(f.register(sr.TypeAvro, `{"type":"rekord"}`)), "schema 1 cannot be used")
	f.requireRejected(frame(f.register(sr.TypeProtobuf, `message {`)), "schema 2 cannot be used")
	for _, framed := range []string{"", "\x00\x00\x00\x01", "\x00\xff\xff\xff\xff", "\x01\x00\x00\x00\x01", `{"u":1,"v":2,"weight":3}`} {
		f.requireRejected([]byte(framed), "does not begin with a schema's id")
	}

	f.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		answer, ok := map[string]string{
			"/schemas/ids/3":            `{"schema":"\"A\"","references":[{"name":"A","subject":"gone","version":1}]}`,
			"/schemas/ids/4":            `{"schema":"\"A\"","references":[{"name":"A","subject":"loop","version":1}]}`,
			"/subjects/loop/versions/1": `{"schema":"\"A\"","references":[{"name":"A","subject":"loop","version":1}]}`,
			"/schemas/ids/5":            `{"schema":"<x/>","schemaType":"XML"}`,
		}[r.URL.Path]
		if ok {
			fmt.Fprint(w, answer)
		}
		return ok
	})
	f.requireRejected(frame(3), `has no version 1 of subject "gone"`)
	f.requireRejected(frame(4), "cannot be used")
	f.requireRejected(frame(5), `"XML"`)
}

func TestASchemaNamedByItsGUID(t *testing.T) {
	f := newFixture(t)
	payload := aProtobufEdge(f.register(sr.TypeProtobuf, protoEdge))[idFrameSize:]
	f.Intercept(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path == "/schemas/guids/30313233-3435-3637-3839-616263646566" {
			r.URL.Path = "/schemas/ids/1"
		}
		return false
	})
	f.requireJSON(append([]byte("\x010123456789abcdef"), payload...), anEdge)
	f.requireRejected(append([]byte("\x01fedcba9876543210"), payload...), "has no schema 66656463-")
}

func TestAReferenceToADeletedSubject(t *testing.T) {
	f := newFixture(t)
	edge := f.register(sr.TypeAvro, avroEdge)
	framed := anAvroEdge(f.register(sr.TypeAvro, `"Edge"`, refer("Edge", edge)))
	admin, err := sr.NewClient(sr.URLs(f.URL()))
	check(t, err)
	for _, id := range []int{edge + 1, edge} {
		_, err = admin.DeleteSubject(t.Context(), subject(id), sr.SoftDelete)
		check(t, err)
	}
	f.requireJSON(framed, anEdge)
}

func TestLogin(t *testing.T) {
	const password = "s3cret/@#"
	credentials := base64.StdEncoding.EncodeToString([]byte("ann:" + password))
	registry := srfake.New(srfake.WithAuth("Basic " + credentials))
	defer registry.Close()
	registry.SeedSchema("edges", 1, 1, sr.Schema{Schema: avroEdge})
	withLogin := func(login string) string { return strings.Replace(registry.URL(), "://", "://"+login+"@", 1) }

	for _, opts := range []Options{
		{URL: registry.URL() + "/", User: "ann", Password: password},
		{URL: withLogin("ann:s3cret%2F%40%23")},
		{URL: withLogin("ann:old"), Password: password},
	} {
		_, err := newDecoder(t, opts).JSON(t.Context(), anAvroEdge(1))
		check(t, err)
	}

	echo := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, given, _ := r.BasicAuth()
		w.WriteHeader(http.StatusUnauthorized)
		fmt.Fprintf(w, `{"message":"%s, in %s, is wrong"}`, given, r.Header.Get("Authorization"))
	}))
	defer echo.Close()
	errs := []error{
		requirePassingFault(t, newDecoder(t, Options{URL: withLogin("bob:s3cret")}), anAvroEdge(1), "refuses the login"),
		requirePassingFault(t, newDecoder(t, Options{URL: echo.URL, User: "ann", Password: password}), anAvroEdge(1), "is wrong"),
	}
	closed := newDecoder(t, Options{URL: withLogin("ann:s3cret")})
	registry.Close()
	errs = append(errs, requirePassingFault(t, closed, anAvroEdge(1), "cannot reach"))
	for _, address := range []string{"http://ann:s3cret/@#@localhost", "http://ann:1/s3cret@localhost", "ann:s3cret@localhost", "http://ann:s3cret%@localhost"} {
		_, err := New(Options{URL: address})
		errs = append(errs, err)
	}
	for _, err := range errs {
		if err == nil || strings.Contains(err.Error(), "s3cret") || strings.Contains(err.Error(), credentials) {
			t.Errorf("want an error without the password, got %v", err)
		}
	}
}

func TestBadOptions(t *testing.T) {
	for want, opts := range map[string]Options{
		"must be one address":  {URL: "http://localhost:1,http://localhost:2"},
		"--registry-user":      {URL: "http://localhost", Password: "x"},
		"begins with https":    {URL: "http://localhost", CA: "ca.pem"},
		"holds no certificate": {URL: "https://localhost", CA: "client.go"},
		"--registry-key":       {URL: "https://localhost", Cert: "client.go"},
	} {
		if _, err := New(opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", opts, err, want)
		}
	}
}

func TestTLS(t *testing.T) {
	f := newFixture(t)
	framed := anAvroEdge(f.register(sr.TypeAvro, avroEdge))
	server := httptest.NewUnstartedServer(f.Handler())
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	server.StartTLS()
	defer server.Close()

	write := func(kind string, der []byte) string {
		path := filepath.Join(t.TempDir(), "file.pem")
		check(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
		return path
	}
	private, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	check(t, err)
	cert, key := write("CERTIFICATE", server.Certificate().Raw), write("PRIVATE KEY", private)

	_ = requirePassingFault(t, newDecoder(t, Options{URL: server.URL, Cert: cert, Key: key}), framed, "x509")
	_ = requirePassingFault(t, newDecoder(t, Options{URL: server.URL, CA: cert}), framed, "cannot reach")
	f.decoder = newDecoder(t, Options{URL: server.URL, CA: cert, Cert: cert, Key: key})
	f.requireJSON(framed, anEdge)
}
