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
	for {
		switch n, err = syscall.Read(int(fd), p); err {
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
