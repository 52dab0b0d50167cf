package bufio_test

import (
	std "bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/bufsmith/bufsmith/adapters/bufio"
)

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// Hijack returns a standard reader, which may have read ahead. Prepend moves those bytes to a reader of
// the connection itself, and net/http's buffers can then be collected.
func Example_hijack() {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		conn, standard, err := http.NewResponseController(w).Hijack()
		check(err)
		early, _ := standard.Peek(standard.Reader.Buffered())
		r := bufio.NewReader(conn)
		r.Stream().Prepend(early)
		go func() {
			line, err := r.ReadString('\n')
			check(err)
			fmt.Print(line)
			check(conn.Close())
		}()
	}))
	defer server.Close()

	conn, err := net.Dial("tcp", server.Listener.Addr().String())
	check(err)
	_, _ = io.WriteString(conn, "GET / HTTP/1.1\r\nHost: example\r\n\r\nsent with the request\n")
	_, _ = io.Copy(io.Discard, conn)
	check(conn.Close())
	// Output: sent with the request
}

// A reply that was read with ReadSlice is still on loan, so a client calls Trim before it parks its connection.
func Example_clientPool() {
	idle := make(chan *bufio.Reader, 1)
	r := bufio.NewReaderSize(strings.NewReader("+OK\r\n"), 64<<10)

	reply, err := r.ReadSlice('\n')
	check(err)
	fmt.Printf("%q\n", reply)
	r.Stream().Trim() // this ends reply, and gives up the buffer
	idle <- r
	// Output: "+OK\r\n"
}

// A function that needs a standard reader gets one for the moment. Prepend then takes back what that has read ahead.
func ExampleReader_Stream() {
	r := bufio.NewReader(strings.NewReader("GET /chat HTTP/1.1\r\nHost: example\r\n\r\nhello\n"))

	standard := std.NewReader(r)
	request, err := http.ReadRequest(standard)
	check(err)
	rest, _ := standard.Peek(standard.Buffered())
	r.Stream().Prepend(rest)

	line, err := r.ReadString('\n')
	check(err)
	fmt.Print(request.URL, " ", line)
	// Output: /chat hello
}
