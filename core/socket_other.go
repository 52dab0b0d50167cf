//go:build !unix

package core

import "errors"

// CanReadSocket reports whether [ReadSocket] works on this platform.
const CanReadSocket = false

// ReadSocket fails: sockets here cannot be read without waiting.
func ReadSocket(uintptr, []byte) (n int, ready bool, err error) {
	return 0, true, errors.ErrUnsupported
}

// PeekSocket fails as ReadSocket does.
func PeekSocket(fd uintptr) (n int, ready bool, err error) { return ReadSocket(fd, nil) }

// WriteSocket is not supported on this platform.
func WriteSocket(fd uintptr, p []byte) (n int, ready bool, err error) { return ReadSocket(fd, p) }
