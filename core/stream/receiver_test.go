package stream

import (
	"io"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/core"
)

// A handler commonly moves the deadline on, so one that passes between two reads of a batch must not be reported after that.
func TestADeadlineWithinABatchIsNotRemembered(t *testing.T) {
	if !core.CanReadSocket {
		t.Skip("reads are ordinary here")
	}
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	client, err := net.Dial("tcp", l.Addr().String())
	require.NoError(t, err)
	server, err := l.Accept()
	require.NoError(t, err)
	for _, c := range []io.Closer{l, client, server} {
		t.Cleanup(func() { require.NoError(t, c.Close()) })
	}
	r, err := NewReceiver(&Supply{Pool: newAllocator(t, core.Config{}).Direct}, server, 1, 1, 1)
	require.NoError(t, err)
	_, err = client.Write([]byte("ab"))
	require.NoError(t, err)
	for _, want := range []string{"a", "b"} {
		require.NoError(t, server.SetDeadline(time.Now().Add(time.Minute)))
		b, err := r.Receive()
		require.NoError(t, err)
		require.Equal(t, want, string(b.Data[:b.W]))
		b.Release(b.Gen)

		require.NoError(t, server.SetDeadline(time.Unix(1, 0)))
		b, err = r.readSocket(false)
		require.True(t, b == nil && err == nil)
	}
}
