//go:build !race

package osmem

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

// Mapped reports whether memory comes from the OS and not from the Go heap.
const Mapped = true

// PurgeZeroes reports whether the pages that [Purge] has taken read as zeros.
const PurgeZeroes = false

func sysMap(size int) ([]byte, error) {
	addr, err := windows.VirtualAlloc(0, uintptr(size), windows.MEM_RESERVE|windows.MEM_COMMIT, windows.PAGE_READWRITE)
	if err != nil {
		return nil, err
	}
	// The address is outside the Go heap, so it was never a Go pointer.
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&addr)), size), nil
}

// sysPurge keeps the pages committed, because a decommitted page faults.
func sysPurge(b []byte) error {
	_, err := windows.VirtualAlloc(Address(b), uintptr(len(b)), windows.MEM_RESET, windows.PAGE_READWRITE)
	// Unlocking pages that are not locked reports an error, and takes them out
	// of the working set.
	_ = windows.VirtualUnlock(Address(b), uintptr(len(b)))
	return err
}

// Decommit is [Purge] for whole pages that nothing will touch before [Commit]. They stop counting toward the system's limit.
func Decommit(mem []byte) bool {
	return windows.VirtualFree(Address(mem), uintptr(len(mem)), windows.MEM_DECOMMIT) == nil
}

// Commit undoes [Decommit], and leaves pages that are committed as they are.
func Commit(mem []byte) error {
	_, err := windows.VirtualAlloc(Address(mem), uintptr(len(mem)), windows.MEM_COMMIT, windows.PAGE_READWRITE)
	return err
}

func sysUnmap(b []byte) error { return windows.VirtualFree(Address(b), 0, windows.MEM_RELEASE) }
