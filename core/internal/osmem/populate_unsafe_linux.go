package osmem

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// Populate has the system back the whole pages in mem now, which costs about half as much as a fault for each.
// It changes no byte. Kernels before 5.14 refuse, and then the pages fault as usual.
func Populate(mem []byte) { advise(mem, unix.MADV_POPULATE_WRITE) }

// Resident reports whether the system backs all the whole pages in n ≤ [MaxResident] bytes from an address, which
// need not be mapped any longer. It is false if there are none.
func Resident(address uintptr, n int) bool {
	var states [MaxResident / 4096]byte
	skip := int(-address & uintptr(pageSize-1))
	pages := (n - skip) / pageSize
	if pages <= 0 {
		return false
	}
	_, _, errno := unix.Syscall(unix.SYS_MINCORE, address+uintptr(skip), uintptr(pages*pageSize), uintptr(unsafe.Pointer(&states)))
	for _, state := range states[:pages] {
		if state&1 == 0 {
			return false
		}
	}
	return errno == 0
}
