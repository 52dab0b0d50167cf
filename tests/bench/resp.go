package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// A server is a process of ours that listens on loopback.
type server struct {
	cmd  *exec.Cmd
	addr string
}

func startServer(dir, pkg string, args ...string) (s server, err error) {
	program, err := build(dir, module+pkg)
	if err != nil {
		return s, err
	}
	cmd := exec.Command(program, args...)
	log := must(cmd.StderrPipe())
	if err := cmd.Start(); err != nil {
		return s, err
	}
	s.cmd = cmd
	line, _ := bufio.NewReader(log).ReadString('\n')
	_, addr, ok := strings.Cut(line, "listening on ")
	if !ok {
		s.stop()
		return s, fmt.Errorf("%s did not start: %s", cmd.Path, line)
	}
	s.addr = strings.TrimSpace(addr)
	return s, nil
}

func (s server) stop() {
	_ = s.cmd.Process.Kill()
	_ = s.cmd.Wait() // it reports the kill
}

func (s server) dial() net.Conn {
	conn := must(net.DialTimeout("tcp", s.addr, time.Minute))
	check(conn.SetDeadline(time.Now().Add(5 * time.Minute)))
	return conn
}

// info returns a field of INFO.
func (s server) info(field string) float64 {
	conn := s.dial()
	defer func() { check(conn.Close()) }()
	must(conn.Write(request("INFO")))
	for r := bufio.NewReader(conn); ; {
		if value, ok := strings.CutPrefix(must(r.ReadString('\n')), field+":"); ok {
			return must(strconv.ParseFloat(strings.TrimSpace(value), 64))
		}
	}
}

func bulk(s string) string { return fmt.Sprintf("$%d\r\n%s\r\n", len(s), s) }

func request(args ...string) []byte {
	p := fmt.Appendf(nil, "*%d\r\n", len(args))
	for _, arg := range args {
		p = append(p, bulk(arg)...)
	}
	return p
}

// exchange sends a request, and checks the reply, which it reads into got.
func exchange(conn net.Conn, request, want, got []byte) {
	must(conn.Write(request))
	must(io.ReadFull(conn, got))
	if !bytes.Equal(want, got) {
		panic(fmt.Sprintf("want %.40q, got %.40q", want, got))
	}
}

// A load is one command from several connections, each with some in flight.
type load struct {
	command        string
	size, pipeline int
}

// run returns the number of requests answered in the given time.
func (l load) run(s server, d time.Duration) float64 {
	const connections = 16
	value := strings.Repeat("v", l.size)
	set, ok := request("SET", "key", value), []byte("+OK\r\n")
	send, want := set, ok
	if l.command == "GET" {
		send, want = request("GET", "key"), []byte(bulk(value))
	}
	send, want = bytes.Repeat(send, l.pipeline), bytes.Repeat(want, l.pipeline)

	var answered atomic.Int64
	var wg sync.WaitGroup
	end := time.Now().Add(d)
	for range connections {
		wg.Go(func() {
			conn, got := s.dial(), make([]byte, len(want))
			exchange(conn, set, ok, make([]byte, len(ok)))
			for time.Now().Before(end) {
				exchange(conn, send, want, got)
				answered.Add(int64(l.pipeline))
			}
			check(conn.Close())
		})
	}
	wg.Wait()
	return float64(answered.Load())
}

// idle opens connections that each make one request and then wait. It returns the resident
// memory that each adds to the server.
func idle(s server) float64 {
	const connections = 5000
	before := resident(s.cmd.Process.Pid, "VmRSS")
	want := []byte("-ERR")
	for range connections {
		conn := s.dial()
		defer func() { check(conn.Close()) }()
		exchange(conn, request("UNKNOWN"), want, make([]byte, len(want)))
	}
	time.Sleep(100 * time.Millisecond)
	return (resident(s.cmd.Process.Pid, "VmRSS") - before) / connections
}

func respSuite(dir string) error {
	start := func(ours bool) server {
		if ours {
			return must(startServer(dir, "/examples/resp", "-addr", "127.0.0.1:0"))
		}
		return must(startServer(dir, "/tests/bench/baseline"))
	}
	if runtime.GOOS == "linux" {
		compareFanOut(start)
	}
	compareIdleStreams()
	ours := start(true)
	defer ours.stop()
	plain := start(false)
	defer plain.stop()
	compareServers(ours, plain)
	return nil
}

func compareServers(ours, plain server) {
	if runtime.GOOS == "linux" {
		fmt.Printf("\nEach of 5,000 idle connections adds %.1f KiB of RSS, and %.1f KiB on bufio.\n", idle(ours)/1024, idle(plain)/1024)
	}
	fmt.Print("\n| Request | Value | Pipeline | Requests/s | Over bufio and make | Go allocations | On bufio and make |\n|---|--:|--:|--:|--:|--:|--:|\n")
	period := 8 * *turn
	for _, l := range []load{
		{"GET", 64, 1}, {"SET", 64, 1}, {"GET", 64, 32}, {"SET", 64, 32}, {"GET", 4096, 8}, {"SET", 4096, 8}, {"GET", 256 << 10, 1}, {"SET", 256 << 10, 1},
	} {
		var rates, ratios []float64
		for range *runs * *rounds * *layouts {
			// In this order a drift within the round cancels.
			n, other := l.run(ours, period/2), l.run(plain, period/2)
			other += l.run(plain, period/2)
			n += l.run(ours, period/2)
			rates, ratios = append(rates, n/period.Seconds()), append(ratios, n/other)
		}
		allocations := func(s server) float64 {
			// A run of no length gives what connecting costs, which is not a request's.
			start := s.info("go_allocations")
			l.run(s, 0)
			connected := s.info("go_allocations")
			n := l.run(s, 16*period)
			return max(s.info("go_allocations")-connected-(connected-start), 0) / n
		}
		fmt.Printf("| %s | %d | %d | %.0f | %s | %.3f | %.3f |\n",
			l.command, l.size, l.pipeline, median(rates), spread(ratios), allocations(ours), allocations(plain))
	}
}
