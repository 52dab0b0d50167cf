package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"os/exec"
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

// The servers that are compared.
const (
	ourServer = iota
	tunedServer
	plainServer
)

var serverNames = [...]string{ourServer: "bufsmith", tunedServer: "Tuned", plainServer: "Plain"}

// starter returns a function that builds one of the servers in dir, and starts it.
func starter(dir string) func(which int) server {
	return func(which int) server {
		if which == ourServer {
			return must(startServer(dir, "/examples/resp", "-addr", "127.0.0.1:0"))
		}
		return must(startServer(dir, "/tests/bench/baseline", fmt.Sprint("-tuned=", which == tunedServer)))
	}
}

var loads = []load{
	{"GET", 64, 1}, {"SET", 64, 1}, {"GET", 64, 32}, {"SET", 64, 32}, {"GET", 4096, 8}, {"SET", 4096, 8}, {"GET", 256 << 10, 1}, {"SET", 256 << 10, 1},
}

// compareSpeeds starts new servers for each run, since where a process's memory lies changes its speed.
func compareSpeeds(start func(which int) server) {
	fmt.Print("\n| Request | Value | Pipeline | Requests/s | Time over tuned | Over the runs | Time over plain | Over the runs | Go allocations: ours, tuned, plain |\n")
	fmt.Print("|---|--:|--:|--:|--:|--:|--:|--:|--:|\n")
	period := 8 * *turn
	for _, l := range loads {
		if !selected(fmt.Sprint(l.command, " ", l.size, " ", l.pipeline)) {
			continue
		}
		var rates, overTuned, overPlain []float64
		var allocations [len(serverNames)]float64
		for run := range *runs {
			servers := []server{start(ourServer), start(tunedServer), start(plainServer)}
			for range *rounds * *layouts {
				var n [len(serverNames)]float64
				for _, i := range []int{ourServer, tunedServer, plainServer, plainServer, tunedServer, ourServer} { // so that a drift cancels
					n[i] += l.run(servers[i], period/2)
				}
				rates = append(rates, n[ourServer]/period.Seconds())
				overTuned, overPlain = append(overTuned, n[tunedServer]/n[ourServer]), append(overPlain, n[plainServer]/n[ourServer])
			}
			for i, s := range servers {
				if run == 0 {
					allocations[i] = l.allocations(s, 8*period)
				}
				s.stop()
			}
		}
		fmt.Printf("| %s | %d | %d | %.0f | %.2f | %s | %.2f | %s | %.2f, %.2f, %.2f |\n", l.command, l.size, l.pipeline, median(rates),
			median(overTuned), spread(overTuned), median(overPlain), spread(overPlain), allocations[0], allocations[1], allocations[2])
	}
}

// allocations returns the Go allocations that a request costs the server.
func (l load) allocations(s server, d time.Duration) float64 {
	// A run of no length gives what connecting costs, which is not a request's.
	start := s.info("go_allocations")
	l.run(s, 0)
	connected := s.info("go_allocations")
	n := l.run(s, d)
	return max(s.info("go_allocations")-connected-(connected-start), 0) / n
}
