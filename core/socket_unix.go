//go:build unix

package core

import (
	"os"
	"syscall"
)

// CanReadSocket reports whether [ReadSocket] works on this platform.
const CanReadSocket = true

// ReadSocket reads from a non-blocking socket. ready is false if it has nothing yet.
func ReadSocket(fd uintptr, p []byte) (n int, ready bool, err error) {
	return untilAnswered(func() (int, error) { return syscall.Read(int(fd), p) })
}

// PeekSocket is ReadSocket of one byte, which it leaves in the socket.
func PeekSocket(fd uintptr) (n int, ready bool, err error) {
	return untilAnswered(func() (int, error) {
		var p [1]byte
		n, _, err := syscall.Recvfrom(int(fd), p[:], syscall.MSG_PEEK)
		return n, err
	})
}

func untilAnswered(read func() (int, error)) (n int, ready bool, err error) {
	for {
		switch n, err = read(); err { //nolint:errorlint // a system call's is never wrapped
		case nil:
			return n, true, nil
		case syscall.EAGAIN:
			return 0, false, nil
		case syscall.EINTR:
		default:
			return 0, true, os.NewSyscallError("read", err)
		}
	}
}
