//go:build !linux

package osmem

// CanPurgeGo reports whether [PurgeGo] does anything here. Elsewhere than on Linux, pages go back
// for certain only by mapping over them or decommitting them, behind the runtime's back.
const CanPurgeGo = false

const countsMappings = false

// PurgeGo does nothing here.
func PurgeGo([]byte) bool { return false }

// KeepSmallPages does nothing here.
func KeepSmallPages([]byte) {}

// AddressesLimited is false here.
func AddressesLimited() bool { return false }

// Populate does nothing here.
func Populate([]byte) {}

// Resident is false here.
func Resident(uintptr, int) bool { return false }
