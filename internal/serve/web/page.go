package web

import (
	"cmp"
	"embed"
	"io/fs"
	"net/http"
	"path"
	"strconv"
)

//go:embed page
var pageFiles embed.FS

func (a *api) timeline(r *http.Request) (any, error) {
	after, err := strconv.ParseInt(r.URL.Query().Get("after"), 10, 64)
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "after must be a time in Unix milliseconds")
	}
	a.charted.Store(true)
	return a.views[0].Timeline(after), nil
}

// serveFile names the types itself. Package mime asks the system, and a Windows
// registry that calls scripts text/plain would stop the page.
func serveFile(w http.ResponseWriter, r *http.Request, name string) {
	content, err := fs.ReadFile(pageFiles, name)
	if err != nil {
		endpoint(noRoute).ServeHTTP(w, r)
		return
	}
	types := map[string]string{".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
	contentType := cmp.Or(types[path.Ext(name)], "text/plain")
	write(w, http.StatusOK, contentType+"; charset=utf-8", content)
}
