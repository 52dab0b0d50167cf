package cases

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"html/template"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"sort"
	"strconv"
	"strings"
	"time"
	"unsafe"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func asString(p []byte) string     { return unsafe.String(unsafe.SliceData(p), len(p)) }
func castToString(p []byte) string { return *(*string)(unsafe.Pointer(&p)) }

func returnsAnUnsafeString(b buf) string {
	defer b.Release()
	p := b.Bytes()
	return unsafe.String(&p[0], len(p)) // want `a slice of b is returned`
}

func comparesTooLate(b, c buf) bool {
	s, t := asString(b.Bytes()), castToString(c.Bytes())
	b.Release()
	c.Release()
	log.Print(t)    // want `t is a slice of c`
	return s == "x" // want `s is a slice of b`
}

func trimsAnUnsafeString(b buf) string {
	defer b.Release()
	name, _, _ := strings.Cut(asString(b.Bytes()), ":")
	return strings.TrimSpace(name) // want `a slice of b is returned`
}

func splitsAnUnsafeString(b buf) []string {
	defer b.Release()
	return strings.Fields(asString(b.Bytes())) // want `a slice of b is returned`
}

func clonesEachPart(b buf) []string {
	defer b.Release()
	parts := strings.Fields(asString(b.Bytes()))
	for i := range parts {
		parts[i] = strings.Clone(parts[i])
	}
	return parts
}

func keyOutlives(m map[string]int, b buf) {
	m[asString(b.Bytes())] = 1 // want `a slice of b is stored`
	b.Release()
}

func stringOfAPooledSlice(pool *bytebuf.SlicePool) string {
	p, _ := pool.Get(9)
	defer pool.Put(p)
	return asString(p) // want `a slice of p is returned`
}

func returnsAClosure(b buf) func() byte {
	defer b.Release()
	p := b.Bytes()
	return func() byte { return p[0] } // want `a slice of b is returned`
}

func schedulesAClosure(w io.Writer, b buf) {
	p := b.Bytes()
	time.AfterFunc(time.Second, func() { w.Write(p) }) // want `a slice of b goes to another goroutine`
	b.Release()
}

type hooks struct{ after []func() }

func (h *hooks) keepsAClosure(w io.Writer, b buf) {
	p := b.Bytes()
	h.after = append(h.after, func() { w.Write(p) }) // want `a slice of b is stored`
	b.Release()
}

func aliasesDoneRight(m map[string]int, b, c buf) (string, func() int, func()) {
	defer b.Release()
	p := b.Bytes()
	sort.Slice(p, func(i, j int) bool { return p[i] < p[j] })
	m[strings.Clone(asString(p))] = m[asString(p)]
	q := c.Bytes()
	return asString(p) + "!", func() int { return len(p) }, func() { log.Print(q); c.Release() }
}

type page struct{ body, note string }

func render(b buf) string {
	return b.String() // want `String describes a buffer's indexes`
}

func stringForContent(w io.Writer, b bytebuf.ByteBuf, p *page, want string) {
	_ = b.String() == "PING"                // want `call string\(b.Bytes\(\)\)`
	_ = b.String() != want                  // want `String describes`
	_, _ = strconv.Atoi(b.String())         // want `String describes`
	_ = strings.HasPrefix(b.String(), "GE") // want `String describes`
	w.Write([]byte(b.String()))             // want `String describes`
	io.WriteString(w, b.String())           // want `String describes`
	p.body = b.String()                     // want `String describes`
}

func stringForAPeer(w http.ResponseWriter, c net.Conn, db *sql.DB, out *bytes.Buffer, b buf) {
	w.Header().Set("ETag", b.String()) // want `String describes`
	fmt.Fprint(w, b.String())          // want `String describes`
	fmt.Fprintf(c, "%s\n", b.String()) // want `String describes`
	db.Exec(b.String())                // want `String describes`
	out.WriteString(b.String())        // want `String describes`
	_ = template.HTML(b.String())      // want `String describes`
	http.Get(b.String())               // want `String describes`
}

func stringForAnOperator(w http.ResponseWriter, file io.Writer, b buf) {
	w.Header().Set("X-Debug-Buffer", b.String())
	http.Error(w, b.String(), 500)
	fmt.Fprintf(w, "buffer %d is %s", 1, b.String())
	fmt.Fprintln(file, b.String())
	os.Stderr.WriteString(b.String())
}

func describe(b buf) string { return "buffer " + b.String() }

func stringForDescription(b, c buf, p *page) error {
	log.Println("got " + b.String())
	fmt.Printf("%s\n", b.String())
	p.note = b.String()
	if strings.Contains(b.String(), "released") || b.String() == c.String() {
		panic(b.String())
	}
	return errors.New("bad frame in " + b.String())
}
