//go:build !linux

package osmem

import "runtime"

// CanPurgeGo reports whether [PurgeGo] does anything here. Elsewhere than on Linux, pages go back
// for certain only by mapping over them or decommitting them, behind the runtime's back.
const CanPurgeGo = false

// CanPopulate reports whether [Populate] does anything here.
const CanPopulate = false

const countsMappings = false

// PurgeGo does nothing here.
func PurgeGo([]byte) bool { return false }

// KeepSmallPages does nothing here.
func KeepSmallPages([]byte) {}

// Windows charges a committed page to the system's limit even after it has been purged.
func addressesLimited() bool { return runtime.GOOS == "windows" }

// Populate does nothing here.
func Populate([]byte) {}
