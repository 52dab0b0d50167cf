package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// start serves on loopback until the test ends.
func start(t *testing.T, a *bytebuf.PooledAllocator) (addr string) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	done := make(chan error)
	go func() { done <- newServer(a).serve(t.Context(), l) }()
	t.Cleanup(func() { assert.NoError(t, <-done) })
	return l.Addr().String()
}

type client struct {
	*net.TCPConn
	t *testing.T
}

func dial(t *testing.T, addr string) client {
	conn, err := net.Dial("tcp", addr)
	require.NoError(t, err)
	require.NoError(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	t.Cleanup(func() { _ = conn.Close() })
	return client{conn.(*net.TCPConn), t}
}

func (c client) send(request string) {
	_, err := io.WriteString(c, request)
	require.NoError(c.t, err)
}

func (c client) expect(reply string) {
	got := make([]byte, len(reply))
	_, err := io.ReadFull(c, got)
	require.NoError(c.t, err)
	require.Zero(c.t, strings.Compare(reply, string(got)), "want %.80q, got %.80q", reply, got)
}

func (c client) rest() string {
	got, err := io.ReadAll(c)
	require.NoError(c.t, err)
	return string(got)
}

func bulk(s string) string { return fmt.Sprintf("$%d\r\n%s\r\n", len(s), s) }

func array(args ...string) string {
	s := fmt.Sprintf("*%d\r\n", len(args))
	for _, arg := range args {
		s += bulk(arg)
	}
	return s
}

func liveBytes(a *bytebuf.PooledAllocator) int64 {
	s := a.Stats()
	return s.Heap.LiveBytes + s.Direct.LiveBytes
}

func awaitLiveBytes(t *testing.T, a *bytebuf.PooledAllocator, want int64) {
	require.Eventually(t, func() bool { return liveBytes(a) == want }, time.Minute, time.Millisecond)
}

// A tape is a connection that gives fixed reads, and records what is written.
type tape struct {
	net.Conn
	reads  []string
	output bytes.Buffer
}

func (c *tape) Read(p []byte) (int, error) {
	if len(c.reads) == 0 {
		return 0, io.EOF
	}
	n := copy(p, c.reads[0])
	if c.reads[0] = c.reads[0][n:]; c.reads[0] == "" {
		c.reads = c.reads[1:]
	}
	return n, nil
}

func (c *tape) Write(p []byte) (int, error) { return c.output.Write(p) }
func (*tape) Close() error                  { return nil }
func (*tape) SetDeadline(time.Time) error   { return nil }

// play returns a new server's answer to the reads.
func play(a *bytebuf.PooledAllocator, reads ...string) string {
	s, conn := newServer(a), &tape{reads: reads}
	defer s.store.clear()
	s.handle(context.Background(), conn)
	return conn.output.String()
}

var (
	long = strings.Repeat("v", 2048)

	dialogue = [][2]string{
		{array("PING"), "+PONG\r\n"},
		{"ping\n\r\n*0\r\n", "+PONG\r\n"},
		{array("echo", ""), "$0\r\n\r\n"},
		{array("SET", "k", "a\r\nb"), "+OK\r\n"},
		{array("GET", "k"), bulk("a\r\nb")},
		{array("SET", "k", long) + "GET k\r\n", "+OK\r\n" + bulk(long)},
		{" set  k\t\"two words\"\r\nget k\r\n", "+OK\r\n" + bulk("two words")},
		{array("DEL", "k", "k", "other"), ":1\r\n"},
		{array("GET", "k"), "$-1\r\n"},
		{array("GET"), "-ERR wrong number of arguments for 'get' command\r\n"},
		{array("NO\r\nPE"), `-ERR unknown command "NO\r\nPE"` + "\r\n"},
	}
)

func TestRequestsCutAtEveryByte(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	var input, want string
	for _, exchange := range dialogue {
		input, want = input+exchange[0], want+exchange[1]
	}
	require.Equal(t, want, play(a, strings.Split(input, "")...))
	for i := 1; i < len(input); i++ {
		require.Equal(t, want, play(a, input[:i], input[i:]), "cut at %d", i)
	}
	c := dial(t, start(t, a))
	for i := range len(input) {
		c.send(input[i : i+1])
	}
	c.expect(want)
}

// However the input is cut, the answer is the same and nothing stays live.
func FuzzParser(f *testing.F) {
	for _, exchange := range dialogue {
		f.Add(exchange[0], uint8(1))
	}
	f.Add("*1\r\n$536870912\r\nx", uint8(0))
	a, err := bytebuf.NewPooledAllocator(bytebuf.Config{})
	require.NoError(f, err)
	f.Fuzz(func(t *testing.T, input string, step uint8) {
		if strings.Contains(strings.ToLower(input), "nfo") {
			t.Skip("INFO does not answer the same twice")
		}
		var reads []string
		for i := 0; i < len(input); i += int(step) + 1 {
			reads = append(reads, input[i:min(i+int(step)+1, len(input))])
		}
		require.Equal(t, play(a, input), play(a, reads...))
		require.Zero(t, liveBytes(a))
	})
}

func TestBadInputEndsOnlyItsConnection(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	addr := start(t, a)
	bystander := dial(t, addr)
	for input, want := range map[string]string{
		"*x\r\n":                          "array length",
		"*99999999\r\n":                   "array length",
		"*1\r\n:":                         "expected '$'",
		"*1\r\n$-5\r\n":                   "bulk length",
		"*1\r\n$536870913\r\n":            "bulk length",
		"*1\r\n$99999999999999999999\r\n": "bulk length",
		"*1\r\n$1\r\nab":                  "CRLF",
		"*" + strings.Repeat("1", 40):     "too long",
		strings.Repeat("x", 200_000):      "too long",
		"set k \"open\n":                  "quoted",
	} {
		c := dial(t, addr)
		c.send("PING\r\n" + input)
		got := c.rest()
		assert.Regexp(t, "^\\+PONG\r\n-ERR protocol error: [^\r\n]*\r\n$", got)
		assert.Contains(t, got, want)
	}

	c := dial(t, addr)
	c.send("*1\r\n$500000000\r\n" + strings.Repeat("x", 100_000))
	awaitLiveBytes(t, a, 128<<10) // for what has come, and not for what is claimed
	require.NoError(t, c.CloseWrite())
	assert.Contains(t, c.rest(), "ends inside a request")

	bystander.send("PING\r\n")
	bystander.expect("+PONG\r\n")
	awaitLiveBytes(t, a, 0)
}

func TestValueBeyondTheCap(t *testing.T) {
	a, err := bytebuf.NewPooledAllocator(bytebuf.Config{MaxDirectBytes: bytebuf.ChunkSize})
	require.NoError(t, err)
	got := play(a, "SET kept 1\r\n", array("SET", "k", strings.Repeat("x", 20<<20)))
	assert.Regexp(t, "^\\+OK\r\n-ERR .*out of memory", got)
	assert.NoError(t, a.Close())
}

func TestManyLargeEchoesUnderACap(t *testing.T) {
	const limit, clients = 64 << 20, 200
	a, err := bytebuf.NewPooledAllocator(bytebuf.Config{MaxDirectBytes: limit})
	require.NoError(t, err)
	addr, value := start(t, a), strings.Repeat("0123456789abcdef", 4<<20/16)
	request, reply := []byte(array("ECHO", value)), []byte(bulk(value))
	var wg sync.WaitGroup
	for range clients {
		c := dial(t, addr)
		require.NoError(t, c.SetDeadline(time.Now().Add(3*time.Minute)))
		wg.Go(func() {
			_, err := c.Write(request)
			got := make([]byte, 64<<10)
			for want := range slices.Chunk(reply, len(got)) {
				if err == nil {
					_, err = io.ReadFull(c, got[:len(want)])
				}
				if err == nil && !bytes.Equal(want, got[:len(want)]) {
					err = fmt.Errorf("got %.80q", got)
				}
			}
			assert.NoError(t, err)
			assert.LessOrEqual(t, a.Stats().Direct.ReservedBytes, int64(limit))
		})
	}
	wg.Wait()
	awaitLiveBytes(t, a, 0)
}

func TestSmallValuePinsNoReceiveBuffer(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	c := dial(t, start(t, a))
	big := strings.Repeat("x", 200_000)
	c.send(array("ECHO", big) + array("SET", "k", "tiny"))
	c.expect(bulk(big) + "+OK\r\n")
	awaitLiveBytes(t, a, 16)
}

// redisTool returns a function that runs a program from redis-tools against a new server.
func redisTool(t *testing.T, name string) func(stdin string, args ...string) string {
	if _, err := exec.LookPath(name); err != nil {
		t.Skipf("%s is not installed; Debian has it in redis-tools", name)
	}
	host, port, err := net.SplitHostPort(start(t, bytebuf.NewTestAllocator(t)))
	require.NoError(t, err)
	return func(stdin string, args ...string) string {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		cmd := exec.CommandContext(ctx, name, append([]string{"-h", host, "-p", port}, args...)...)
		cmd.Stdin = strings.NewReader(stdin)
		out, err := cmd.Output()
		require.NoError(t, err, "%.200s", out)
		return string(out)
	}
}

func TestRedisCLI(t *testing.T) {
	cli := redisTool(t, "redis-cli")
	value := make([]byte, 20_000_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(value)
	assert.Equal(t, "PONG\n", cli("", "PING"))
	assert.Equal(t, "hello\n", cli("", "ECHO", "hello"))
	assert.Equal(t, "OK\n", cli(string(value), "-x", "SET", "big"))
	assert.Zero(t, strings.Compare(string(value)+"\n", cli("", "--raw", "GET", "big")))
	assert.Regexp(t, `keys:1\r\nlive_buffers:\d+\r\nlive_bytes:2000\d{4}\r\n`, cli("", "INFO"))
	assert.Equal(t, "1\n", cli("", "DEL", "big"))
	assert.Contains(t, cli(strings.Repeat(array("SET", "k", "v"), 1000), "--pipe"), "errors: 0, replies: 1000")
}

func TestRedisBenchmark(t *testing.T) {
	benchmark := redisTool(t, "redis-benchmark")
	for _, size := range []string{"3", "5000"} {
		out := benchmark("", "-t", "ping,set,get", "-n", "2000", "-c", "10", "-P", "8", "-r", "100", "-d", size, "--csv")
		for _, test := range []string{"PING_INLINE", "PING_MBULK", "SET", "GET"} {
			assert.Regexp(t, `"`+test+`","(\d|inf)`, out)
		}
	}
}
