// Baseline is examples/resp as it would be written on bufio and make, for the commands that
// the benchmark sends. With -tuned it has large buffers and a sync.Pool instead.
package main

import (
	"bufio"
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"runtime"
	"runtime/metrics"
	"strconv"
	"sync"
)

type baseline struct {
	mu       sync.RWMutex
	values   map[string][]byte
	counted  map[string]*value // in place of values, if it is tuned
	channels map[string][]subscriber
}

func main() {
	tuned := flag.Bool("tuned", false, "use buffers of 64 KiB, and a sync.Pool for values")
	flag.Parse()
	if *tuned {
		log.Fatal(serve((*baseline).handleTuned))
	}
	log.Fatal(serve((*baseline).handle))
}

func serve(handle func(*baseline, net.Conn)) error {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	log.Printf("listening on %v", l.Addr())
	s := &baseline{values: make(map[string][]byte), counted: make(map[string]*value), channels: make(map[string][]subscriber)}
	for {
		conn, err := l.Accept()
		if err != nil {
			return err
		}
		go handle(s, conn)
	}
}

func (s *baseline) handle(conn net.Conn) {
	defer func() { _ = conn.Close() }()
	r, w := bufio.NewReader(conn), bufio.NewWriter(conn)
	var args [][]byte
	for {
		n, err := readLength(r, '*')
		for args = args[:0]; err == nil && len(args) < n; {
			var arg []byte
			arg, err = readBulk(r)
			args = append(args, arg)
		}
		if err != nil || len(args) == 0 {
			return
		}
		if isSubscribe(args) {
			s.subscribe(conn, w, string(args[1]))
			return
		}
		s.execute(w, args)
		clear(args) // or an idle connection would keep its last value alive
		if r.Buffered() == 0 && w.Flush() != nil {
			return
		}
	}
}

func isSubscribe(args [][]byte) bool {
	return len(args) == 2 && len(args[0]) == 9 && bytes.EqualFold(args[0], []byte("subscribe"))
}

func readLength(r *bufio.Reader, prefix byte) (int, error) {
	line, err := r.ReadSlice('\n')
	if err != nil {
		return 0, err
	}
	n, err := strconv.Atoi(string(bytes.TrimRight(line[1:], "\r\n")))
	if err != nil || line[0] != prefix || n < 0 || n > 512<<20 {
		return 0, errors.New("bad length")
	}
	return n, nil
}

func readBulk(r *bufio.Reader) ([]byte, error) {
	n, err := readLength(r, '$')
	if err != nil {
		return nil, err
	}
	p := make([]byte, n)
	if _, err = io.ReadFull(r, p); err == nil {
		_, err = r.Discard(2)
	}
	return p, err
}

// execute leaves write errors to Flush, which reports them.
func (s *baseline) execute(w *bufio.Writer, args [][]byte) {
	switch name := args[0]; {
	case len(args) == 2 && bytes.EqualFold(name, []byte("get")):
		s.mu.RLock()
		value := s.values[string(args[1])]
		s.mu.RUnlock()
		writeBulk(w, value)
	case len(args) == 3 && bytes.EqualFold(name, []byte("set")):
		s.mu.Lock()
		s.values[string(args[1])] = args[2]
		s.mu.Unlock()
		_, _ = w.WriteString("+OK\r\n")
	case len(args) == 2 && bytes.EqualFold(name, []byte("del")):
		s.mu.Lock()
		delete(s.values, string(args[1]))
		s.mu.Unlock()
		_, _ = w.WriteString(":1\r\n")
	case len(args) == 3 && bytes.EqualFold(name, []byte("publish")):
		_, _ = fmt.Fprintf(w, ":%d\r\n", s.publish(args[1], args[2]))
	case bytes.EqualFold(name, []byte("info")):
		var m runtime.MemStats
		runtime.ReadMemStats(&m)
		collector := []metrics.Sample{{Name: "/cpu/classes/gc/total:cpu-seconds"}}
		metrics.Read(collector)
		writeBulk(w, fmt.Appendf(nil, "go_allocations:%d\r\ngc_cpu_microseconds:%.0f\r\n", m.Mallocs, 1e6*collector[0].Value.Float64()))
	default:
		_, _ = w.WriteString("-ERR unknown command\r\n")
	}
}

func writeBulk(w *bufio.Writer, p []byte) {
	_, _ = w.Write(append(strconv.AppendInt(append(w.AvailableBuffer(), '$'), int64(len(p)), 10), "\r\n"...))
	_, _ = w.Write(p)
	_, _ = w.WriteString("\r\n")
}
