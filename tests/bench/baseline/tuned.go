package main

import (
	"bufio"
	"bytes"
	"io"
	"math/bits"
	"net"
	"sync"
	"sync/atomic"
)

// This file is the server as a careful programmer would tune it: 64 KiB buffers, and values from a
// size-classed sync.Pool. Like the example, it then allocates nothing but the key of a SET.

const tunedSize = 64 << 10

// A value is counted, because a GET may still be writing it when a SET replaces it.
type value struct {
	bytes []byte
	refs  atomic.Int32
}

var freeValues [bits.UintSize]sync.Pool

func classOf(size int) int { return bits.Len(uint(max(size, 1) - 1)) }

func newValue(size int) *value {
	v, ok := freeValues[classOf(size)].Get().(*value)
	if !ok {
		v = &value{bytes: make([]byte, 1<<classOf(size))}
	}
	v.bytes = v.bytes[:size]
	v.refs.Store(1)
	return v
}

// release accepts nil.
func (v *value) release() {
	if v != nil && v.refs.Add(-1) == 0 {
		freeValues[classOf(len(v.bytes))].Put(v)
	}
}

// A request keeps its command and its key in memory of its own, and any third argument in a value.
type request struct {
	args  [][]byte
	words []byte
	value *value
}

func (q *request) read(r *bufio.Reader) error {
	n, err := readLength(r, '*')
	for q.args, q.words = q.args[:0], q.words[:0]; err == nil && len(q.args) < n; {
		var size int
		if size, err = readLength(r, '$'); err != nil {
			break
		}
		var arg []byte
		if len(q.args) == 2 {
			q.value = newValue(size)
			arg = q.value.bytes
		} else {
			q.words = append(q.words, make([]byte, size)...)
			arg = q.words[len(q.words)-size:]
		}
		if _, err = io.ReadFull(r, arg); err == nil {
			_, err = r.Discard(2)
		}
		q.args = append(q.args, arg)
	}
	return err
}

func (s *baseline) handleTuned(conn net.Conn) {
	defer func() { _ = conn.Close() }()
	r, w := bufio.NewReaderSize(conn, tunedSize), bufio.NewWriterSize(conn, tunedSize)
	for q := new(request); q.read(r) == nil && len(q.args) > 0; {
		if isSubscribe(q.args) {
			s.subscribe(conn, w, string(q.args[1]))
			return
		}
		s.executeTuned(w, q)
		q.value.release()
		clear(q.args)
		if q.value = nil; r.Buffered() == 0 && w.Flush() != nil {
			return
		}
	}
}

func (s *baseline) executeTuned(w *bufio.Writer, q *request) {
	switch name := q.args[0]; {
	case len(q.args) == 2 && bytes.EqualFold(name, []byte("get")):
		s.mu.RLock()
		if q.value = s.counted[string(q.args[1])]; q.value == nil {
			q.value = newValue(0)
		} else {
			q.value.refs.Add(1)
		}
		s.mu.RUnlock()
		writeBulk(w, q.value.bytes)
	case len(q.args) == 3 && bytes.EqualFold(name, []byte("set")):
		s.mu.Lock()
		s.counted[string(q.args[1])], q.value = q.value, s.counted[string(q.args[1])]
		s.mu.Unlock()
		_, _ = w.WriteString("+OK\r\n")
	case len(q.args) == 2 && bytes.EqualFold(name, []byte("del")):
		s.mu.Lock()
		q.value = s.counted[string(q.args[1])]
		delete(s.counted, string(q.args[1]))
		s.mu.Unlock()
		_, _ = w.WriteString(":1\r\n")
	default:
		s.execute(w, q.args)
	}
}
