package suite

import (
	"crypto/tls"
	"io"
	"math"
	"net"
	"net/http/httptest"
	"os"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// serverTLS has the certificate that httptest provides.
var serverTLS = sync.OnceValue(func() *tls.Config {
	server := httptest.NewTLSServer(nil)
	server.Close()
	return server.TLS
})

// socketPair returns the two ends of a connection on this machine, which time out rather
// than hang. network is one that net.Listen takes, "pipe" or "tls".
func socketPair(t *testing.T, network string) (client, server net.Conn) {
	t.Helper()
	switch network {
	case "pipe":
		client, server = net.Pipe()
	case "tls":
		client, server = socketPair(t, "tcp")
		return tls.Client(client, &tls.Config{InsecureSkipVerify: true}), tls.Server(server, serverTLS())
	default:
		address := "127.0.0.1:0"
		if network != "tcp" {
			address = tempPath(t)
		}
		l, err := net.Listen(network, address)
		if err != nil && network != "tcp" && runtime.GOOS != "linux" {
			t.Skipf("this system has no such sockets: %v", err)
		}
		require.NoError(t, err)
		client = must(net.Dial(network, l.Addr().String()))
		server = must(l.Accept())
		require.NoError(t, l.Close())
	}
	for _, c := range []net.Conn{client, server} {
		require.NoError(t, c.SetDeadline(time.Now().Add(time.Minute)))
		t.Cleanup(func() { _ = c.Close() })
	}
	return client, server
}

func shrinkSendBuffer(t *testing.T, c net.Conn, size int) {
	if runtime.GOARCH != "wasm" { // its network is an imitation, with buffers of a fixed size
		require.NoError(t, c.(interface{ SetWriteBuffer(int) error }).SetWriteBuffer(size))
	}
}

func TestAdaptiveSizer(t *testing.T) {
	for name, c := range map[string]struct {
		bounds         [3]int
		reads, guesses []int
	}{
		"two small reads":        {[3]int{64, 8192, 65536}, []int{2155, 2155}, []int{8192, 4096}},
		"up by four steps":       {[3]int{64, 64, 65536}, []int{64, 128}, []int{128, 192}},
		"across the two scales":  {[3]int{64, 480, 65536}, []int{480, 1, 1, 1, 1, 1, 1}, []int{2048, 2048, 1024, 1024, 512, 512, 496}},
		"a full read in between": {[3]int{64, 1024, 1024}, []int{1, 1024, 1, 1}, []int{1024, 1024, 1024, 512}},
		"a middling read":        {[3]int{64, 1024, 65536}, []int{512, 513, 512}, []int{1024, 1024, 512}},
		"odd bounds":             {[3]int{1000, 1500, 3000}, []int{1500, 0, 0, 0, 0, 0, 0}, []int{3000, 3000, 2048, 2048, 1024, 1024, 1000}},
		"no overflow":            {[3]int{1, 1 << 30, math.MaxInt32}, []int{math.MaxInt, -1, -1}, []int{math.MaxInt32, math.MaxInt32, math.MaxInt32}},
	} {
		s := must(bytebuf.NewAdaptiveSizer(c.bounds[0], c.bounds[1], c.bounds[2]))
		var guesses []int
		for _, n := range c.reads {
			s.Record(n)
			guesses = append(guesses, s.Guess())
		}
		assert.Equal(t, c.guesses, guesses, name)
	}
	for _, b := range [][3]int{{0, 1, 2}, {2, 1, 3}, {1, 3, 2}, {3, 3, 2}} {
		require.ErrorIs(t, second(bytebuf.NewAdaptiveSizer(b[0], b[1], b[2])), bytebuf.ErrOutOfRange)
	}
}

func TestReceiverConfig(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	client, server := socketPair(t, "tcp")
	for c, want := range map[bytebuf.ReceiverConfig]int{{}: 1024, {MaxSize: 10}: 10, {MinSize: 100_000}: 100_000, {InitialSize: 8}: 8} {
		must(client.Write([]byte{1}))
		b := must(must(a.NewReceiver(server, c)).Receive())
		assert.Equal(t, want, b.Capacity())
		b.Release()
	}
	for _, c := range []bytebuf.ReceiverConfig{{MinSize: -1}, {MaxSize: -1}, {MinSize: 9, MaxSize: 8}, {InitialSize: 9, MaxSize: 8}} {
		require.ErrorContains(t, second(a.NewReceiver(server, c)), "ReceiverConfig")
	}
	require.ErrorIs(t, second(a.NewReceiver(nil, bytebuf.ReceiverConfig{})), bytebuf.ErrOutOfRange)
}

func TestReceiveToEOF(t *testing.T) {
	want := strings.Repeat("0123456789", 100_000)
	for _, network := range []string{"tcp", "unix", "pipe", "tls"} {
		t.Run(network, func(t *testing.T) {
			client, server := socketPair(t, network)
			var sender sync.WaitGroup
			defer sender.Wait() // TLS tells of the end before its Close has finished
			sender.Go(func() {
				assert.NoError(t, second(io.WriteString(client, want)))
				assert.NoError(t, client.Close())
			})
			r := must(bytebuf.NewTestAllocator(t).NewReceiver(server, bytebuf.ReceiverConfig{}))
			var got strings.Builder
			err := r.ReceiveLoop(func(reads []bytebuf.PooledDirectByteBuf) error {
				for _, b := range reads {
					assert.Positive(t, must(b.WriteTo(&got)))
					b.Release()
				}
				return nil
			})
			assert.Same(t, io.EOF, err)
			assert.Same(t, io.EOF, second(r.Receive()))
			assert.Zero(t, strings.Compare(want, got.String()))
		})
	}
}

func needRawReads(t *testing.T) {
	if runtime.GOOS == "windows" || runtime.GOARCH == "wasm" {
		t.Skip("reads are ordinary here")
	}
}

func TestReceiveLoopBatches(t *testing.T) {
	needRawReads(t)
	client, server := socketPair(t, "unix")
	must(client.Write(make([]byte, 20*64)))
	r := must(bytebuf.NewTestAllocator(t).NewReceiver(server, bytebuf.ReceiverConfig{MaxSize: 64}))
	for _, want := range []int{16, 4} {
		assert.Same(t, errBroken, r.ReceiveLoop(func(reads []bytebuf.PooledDirectByteBuf) error {
			assert.Len(t, reads, want)
			releaseAll(reads)
			return errBroken
		}))
	}
}

func TestIdleConnectionsHoldNoBuffer(t *testing.T) {
	needRawReads(t)
	a := newPooled(t, bytebuf.Config{DisableCache: true})
	var wg sync.WaitGroup
	var conns []net.Conn
	for range 100 {
		_, server := socketPair(t, "tcp")
		r := must(a.NewReceiver(server, bytebuf.ReceiverConfig{}))
		wg.Go(func() { assert.ErrorIs(t, second(r.Receive()), net.ErrClosed) })
		conns = append(conns, server)
	}
	eventually(t, "all have tried to read, and hold nothing", func() bool {
		s := a.Stats()
		return arenaAllocations(s.Direct) >= 100 && live(s) == 0
	})
	for _, c := range conns {
		require.NoError(t, c.Close())
	}
	wg.Wait()
}

func TestReceiveErrorsAreThoseOfRead(t *testing.T) {
	for _, network := range []string{"tcp", "unix", "pipe"} {
		client, server := socketPair(t, network)
		r := must(bytebuf.NewTestAllocator(t).NewReceiver(server, bytebuf.ReceiverConfig{}))
		require.NoError(t, server.SetReadDeadline(time.Now().Add(5*time.Millisecond)))
		err := second(r.Receive())
		require.ErrorIs(t, err, os.ErrDeadlineExceeded)
		assert.Equal(t, second(server.Read(make([]byte, 1))), err)

		require.NoError(t, server.SetReadDeadline(time.Now().Add(time.Minute)))
		go func() { assert.NoError(t, second(client.Write([]byte("x")))) }()
		b := must(r.Receive())
		assert.Equal(t, "x", string(b.Bytes()))
		b.Release()

		require.NoError(t, server.Close())
		assert.Equal(t, second(server.Read(make([]byte, 1))), second(r.Receive()))
	}
}

func TestReceiveReset(t *testing.T) {
	needRawReads(t)
	client, server := socketPair(t, "tcp")
	require.NoError(t, client.(*net.TCPConn).SetLinger(0))
	require.NoError(t, client.Close())
	err := second(must(bytebuf.NewTestAllocator(t).NewReceiver(server, bytebuf.ReceiverConfig{})).Receive())
	require.ErrorIs(t, err, syscall.ECONNRESET)
	assert.Regexp(t, `^read tcp 127`, err.Error())
}

// A shouter embeds a connection, and so has its SyscallConn, but reads differently.
type shouter struct{ *net.TCPConn }

func (shouter) Read(p []byte) (int, error) { return copy(p, "HEY"), errBroken }

func TestReceiveRespectsAWrapper(t *testing.T) {
	_, server := socketPair(t, "tcp")
	r := must(bytebuf.NewTestAllocator(t).NewReceiver(shouter{server.(*net.TCPConn)}, bytebuf.ReceiverConfig{}))
	b := must(r.Receive())
	defer b.Release()
	assert.Equal(t, "HEY", string(b.Bytes()))
	assert.Same(t, errBroken, second(r.Receive()), "an error that comes with bytes follows them")
}

func TestReceiveAtTheCapLosesNothing(t *testing.T) {
	a := newPooled(t, bytebuf.Config{MaxDirectBytes: chunks(1)})
	client, server := socketPair(t, "tcp")
	must(client.Write([]byte("x")))
	r, hog := must(a.NewReceiver(server, bytebuf.ReceiverConfig{})), must(a.DirectBuffer(bytebuf.ChunkSize))
	require.ErrorIs(t, second(r.Receive()), bytebuf.ErrOutOfMemory)
	hog.Release()
	b := must(r.Receive())
	defer b.Release()
	assert.Equal(t, "x", string(b.Bytes()))
}

func TestAReceiversFramerGetsWhatWasRefused(t *testing.T) {
	a := oneChunk(t)
	all, reads := must(a.DirectBuffer(chunk)), 0
	r := must(a.NewReceiver(readerConn{Reader: readerFunc(func(p []byte) (int, error) {
		reads++
		return copy(p, "a\nb\n"), errBroken
	})}, bytebuf.ReceiverConfig{}))
	require.ErrorIs(t, second(r.Receive()), bytebuf.ErrOutOfMemory)
	all.Release()
	got, err := frames(must(receiveByDelimiter(r, []byte("\n"), 9)))
	require.ErrorIs(t, err, errBroken)
	assert.Equal(t, []string{"a", "b"}, got)
	assert.Equal(t, 1, reads)
}

func TestNoReadIsShorterThanMinSize(t *testing.T) {
	client, server := socketPair(t, "pipe")
	go func() { _, _ = client.Write(filler[:2000]) }()
	b := must(must(bytebuf.NewTestAllocator(t).NewReceiver(server, bytebuf.ReceiverConfig{MinSize: 4096})).Receive())
	defer b.Release()
	assert.Equal(t, 2000, b.ReadableBytes())
}
