// Package debugpage serves a live map of an allocator's memory.
//
//	mux.Handle("/debug/bytebuf", debugpage.Handler(bytebuf.Default()))
//
// The page shows sizes, counts and the source lines that allocate, and never what a buffer
// holds. Like net/http/pprof, it belongs on a private address. The package registers nothing.
package debugpage

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"html/template"
	"io"
	"net/http"
	"strings"

	"github.com/bufsmith/bufsmith/core"
)

// An Allocator is either allocator of any generated package.
type Allocator interface {
	MemoryMap() core.Stats
	Unreleased() []core.Leak
}

// A sizeProfiler is a pooled allocator, of a package that has been generated with the method.
type sizeProfiler interface{ WriteSizeProfile(io.Writer) error }

// A Snapshot is what the page shows, and the shape of its JSON form.
type Snapshot struct {
	core.Stats
	Unreleased []core.Leak
}

// A report is a Snapshot with the totals, if the allocator has them. It is the JSON form.
type report struct {
	Snapshot
	Usage *core.Usage `json:",omitempty"`
}

func reportOf(a Allocator) report {
	r := report{Snapshot: Snapshot{a.MemoryMap(), a.Unreleased()}}
	if a, ok := a.(interface{ Usage() core.Usage }); ok {
		r.Usage = new(a.Usage())
	}
	return r
}

//go:embed page.html
var pageSource string

var page = template.Must(template.New("page").Funcs(template.FuncMap{
	"size": formatSize,
	"wide": func(n int) int64 { return int64(n) },
	"draw": draw,
	"used": arenaInUse,
}).Parse(pageSource))

// Handler returns the page for an allocator. It needs no other resource, so it may be mounted
// at any path. With ?format=json, or Accept: application/json, it gives a [Snapshot] and the Usage. With
// ?format=sizes it gives a pooled allocator's size profile, for the generator.
func Handler(a Allocator) http.Handler {
	profiler, hasSizes := a.(sizeProfiler)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			h.Set("Allow", "GET, HEAD")
			http.Error(w, "the method must be GET or HEAD", http.StatusMethodNotAllowed)
			return
		}
		format := r.URL.Query().Get("format")
		if format == "" && strings.HasPrefix(r.Header.Get("Accept"), "application/json") {
			format = "json"
		}
		var body bytes.Buffer
		var err error
		switch format {
		case "json":
			h.Set("Content-Type", "application/json")
			err = json.NewEncoder(&body).Encode(reportOf(a))
		case "", "html":
			h.Set("Content-Type", "text/html; charset=utf-8")
			err = page.Execute(&body, newView(reportOf(a), hasSizes))
		case "sizes":
			if !hasSizes {
				http.Error(w, "this allocator has no size profile", http.StatusNotFound)
				return
			}
			h.Set("Content-Type", "text/plain; charset=utf-8")
			err = profiler.WriteSizeProfile(&body)
		default:
			http.Error(w, "the format must be html, json or sizes", http.StatusBadRequest)
			return
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		h.Set("Cache-Control", "no-store")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:")
		_, _ = body.WriteTo(w) // nobody is left to tell
	})
}
