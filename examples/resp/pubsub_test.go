package main

import (
	"bufio"
	"io"
	"net"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func confirmation(what, channel string, n int) string {
	return "*3\r\n" + bulk(what) + bulk(channel) + ":" + strconv.Itoa(n) + "\r\n"
}

func listen(t *testing.T, addr string) client {
	c := dial(t, addr)
	c.send("SUBSCRIBE news\r\n")
	c.expect(confirmation("subscribe", "news", 1))
	return c
}

func TestSubscribeAndUnsubscribe(t *testing.T) {
	addr := start(t, bytebuf.NewTestAllocator(t))
	c, publisher := listen(t, addr), dial(t, addr)
	c.send("SUBSCRIBE news sport\r\nGET k\r\nPING\r\n")
	c.expect(confirmation("subscribe", "news", 1) + confirmation("subscribe", "sport", 2) +
		"-ERR a subscriber cannot use the 'get' command\r\n" + array("pong", ""))
	publisher.send("PUBLISH sport goal\r\nPUBLISH weather rain\r\n")
	publisher.expect(":1\r\n:0\r\n")
	c.expect(array("message", "sport", "goal"))
	c.send("UNSUBSCRIBE\r\nPING\r\n")
	c.expect(confirmation("unsubscribe", "news", 1) + confirmation("unsubscribe", "sport", 0) + "+PONG\r\n")
	publisher.send("PUBLISH sport goal\r\n")
	publisher.expect(":0\r\n")
}

func TestStalledSubscribersShareOneCopyAndAreDropped(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	addr := start(t, a)
	reader, publisher, stalled := listen(t, addr), dial(t, addr), []client{listen(t, addr), listen(t, addr), listen(t, addr)}
	text, answers := strings.Repeat("x", 1<<20-100), bufio.NewReader(publisher)
	for answer, sent := "", 0; answer != ":1\r\n"; sent++ {
		require.Less(t, sent, 4*maxBacklog/len(text))
		publisher.send(array("PUBLISH", "news", text))
		reader.expect(array("message", "news", text))
		require.Less(t, liveBytes(a), int64(maxBacklog*3/2))
		answer, _ = answers.ReadString('\n')
	}
	for _, c := range stalled {
		_, err := io.Copy(io.Discard, c)
		require.NoError(t, err)
	}
	awaitLiveBytes(t, a, 0)
}

func TestNoMessageCutsASubscribersAnswer(t *testing.T) {
	addr := start(t, bytebuf.NewTestAllocator(t))
	c, publisher, text := listen(t, addr), dial(t, addr), strings.Repeat("x", 200<<10)
	message, pong := array("message", "news", "hello"), array("pong", text)
	for range 20 {
		publisher.send(strings.Repeat("PUBLISH news hello\r\n", 500))
		c.send(array("PING", text))
		publisher.expect(strings.Repeat(":1\r\n", 500))
		got := make([]byte, 500*len(message)+len(pong))
		_, err := io.ReadFull(c, got)
		require.NoError(t, err)
		require.Contains(t, string(got), pong)
	}
	publisher.send(array("PUBLISH", "news", strings.Repeat("x", maxBacklog)) + "PUBLISH news hello\r\n")
	publisher.expect("-ERR the message is larger than a subscriber's backlog\r\n:1\r\n")
}

func TestRedisCLISubscribes(t *testing.T) {
	if _, err := exec.LookPath("redis-cli"); err != nil {
		t.Skip("redis-cli is not installed; Debian has it in redis-tools")
	}
	host, port, err := net.SplitHostPort(start(t, bytebuf.NewTestAllocator(t)))
	require.NoError(t, err)
	cli := func(args ...string) *exec.Cmd {
		return exec.CommandContext(t.Context(), "redis-cli", append([]string{"-h", host, "-p", port}, args...)...)
	}
	subscriber := cli("SUBSCRIBE", "news")
	out, err := subscriber.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, subscriber.Start())
	t.Cleanup(func() { _ = subscriber.Wait() }) // the test's context has ended it
	expect := func(want string) {
		got := make([]byte, len(want))
		_, err := io.ReadFull(out, got)
		require.NoError(t, err)
		assert.Equal(t, want, string(got))
	}
	expect("subscribe\nnews\n1\n")
	reached, err := cli("PUBLISH", "news", "hello").Output()
	require.NoError(t, err)
	assert.Equal(t, "1\n", string(reached))
	expect("message\nnews\nhello\n")
}
