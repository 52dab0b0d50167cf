package cases

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/base64"
	"encoding/csv"
	"encoding/gob"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"text/template"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func encoderLeaks(w io.Writer, v int) error {
	b, err := a.Buffer(8) // want `b is not released`
	if err != nil {
		return err
	}
	if err := json.NewEncoder(b).Encode(v); err != nil {
		return err
	}
	defer b.Release()
	_, err = b.WriteTo(w)
	return err
}

func encodeTo(w io.Writer, v int) error { return gob.NewEncoder(w).Encode(v) }

func wrappersLeak(w io.Writer, t *template.Template) {
	b, _ := a.DirectBuffer(8) // want `b is not released`
	zw, _ := gzip.NewWriterLevel(bufio.NewWriter(b), 1)
	zw.Write(nil)
	zw.Close()
	c, _ := a.DirectBuffer(8) // want `c is not released`
	csv.NewReader(io.LimitReader(c, 9)).ReadAll()
	d, _ := a.DirectBuffer(8) // want `d is not released`
	fmt.Fprint(io.MultiWriter(w, d), 1)
	e, _ := a.DirectBuffer(8) // want `e is not released`
	t.Execute(e, 1)
	f, _ := a.DirectBuffer(8) // want `f is not released`
	encodeTo(f, 1)
	g, _ := a.DirectBuffer(8) // want `g is not released`
	a.NewReaderSize(g, 16).ReadByte()
}

func wrapperOutlives(v *int) {
	b, _ := a.DirectBuffer(8)
	d := json.NewDecoder(b)
	b.Release()
	d.Decode(v) // want `d is a wrapper of b, which has been released`
}

func closedTooLate() {
	b, _ := a.DirectBuffer(8)
	zw := gzip.NewWriter(b)
	defer zw.Close() // want `zw is a wrapper of b`
	defer b.Release()
	zw.Write(nil)
}

func returnsAWrapper(b buf) *bufio.Scanner {
	defer b.Release()
	return bufio.NewScanner(b) // want `a wrapper of b is returned`
}

func returnsAReaderOfItsBytes(b buf) io.Reader {
	defer b.Release()
	return bytes.NewReader(b.Bytes()) // want `a wrapper of b is returned`
}

func wrappersDoneRight(w io.Writer, pool *sync.Pool, ctx context.Context) (bytebuf.ByteBuf, error) {
	b, _ := a.DirectBuffer(8)
	zw := gzip.NewWriter(b)
	defer zw.Close()
	b.WriteZero(1 << 20)
	zw.Write(nil)
	zw.Close()
	s := bufio.NewScanner(b)
	for s.Scan() {
	}
	zr, _ := gzip.NewReader(b)
	defer zr.Close()
	b.Release()
	pool.Put(zw)
	if s.Err() != nil {
		return nil, s.Err()
	}

	pooled, _ := a.Buffer(8)
	pool.Put(pooled)
	kept, _ := a.Buffer(8)
	_ = context.WithValue(ctx, 1, kept)

	out, _ := a.Buffer(8)
	e := base64.NewEncoder(base64.StdEncoding, out)
	if _, err := e.Write(nil); err != nil {
		out.Release()
		return nil, err
	}
	return out, e.Close()
}

func post(url string, body io.Reader) { http.Post(url, "", body) }

func requestBodies(c *http.Client, h http.Handler) {
	b, _ := a.DirectBuffer(8)
	defer b.Release() // want `the request on line \d+ may still be reading b`
	req, _ := http.NewRequest("POST", "", b)
	req.Header.Set("a", "b")
	c.Do(req)

	d, _ := a.DirectBuffer(8)
	c.Post("", "", bytes.NewReader(d.Bytes()))
	d.Release() // want `may still be reading d`

	e, _ := a.DirectBuffer(8)
	defer e.Release()
	req, _ = http.NewRequest("POST", "", bytebuf.Open(e))
	c.Do(req)
	post("", bytebuf.Open(e))
	c.Post("", "", bytes.NewReader(bytes.Clone(e.Bytes())))
	h.ServeHTTP(nil, httptest.NewRequest("POST", "/", e))
}
