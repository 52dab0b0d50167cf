package templates

import "github.com/bufsmith/bufsmith/core"

// Config tunes an allocator. Its zero value is a good default. See [core.Config].
type Config = core.Config

// These describe an allocator's memory. See [core.Stats].
type (
	Stats          = core.Stats
	MemoryStats    = core.MemoryStats
	ClassStats     = core.ClassStats
	ArenaStats     = core.ArenaStats
	Counts         = core.Counts
	ChunkListStats = core.ChunkListStats
	ChunkStats     = core.ChunkStats
	RunStats       = core.RunStats
	SubpageStats   = core.SubpageStats
)

// These belong to leak detection. See [core.Leak].
type (
	Leak      = core.Leak
	Access    = core.Access
	LeakLevel = core.LeakLevel
)

// The values of Config.LeakDetection.
const (
	LeakSampled  = core.LeakSampled  // watches a sample of the buffers
	LeakDisabled = core.LeakDisabled // watches none
	LeakAdvanced = core.LeakAdvanced // also records the sample's Retain, Release and Touch calls
	LeakParanoid = core.LeakParanoid // records those for every buffer
)

// ProfileName names the runtime/pprof profile of the watched buffers that are live.
const ProfileName = core.ProfileName

// Calls return or panic with errors that wrap these; test for them with [errors.Is].
// They are the same in every generated package.
var (
	ErrReleased    = core.ErrReleased    // use after the last release; always a panic
	ErrTooLarge    = core.ErrTooLarge    // past the maximum capacity or frame size
	ErrOutOfMemory = core.ErrOutOfMemory // refused by a cap or by the system
	ErrOutOfRange  = core.ErrOutOfRange  // a negative size, or a bad index, value or setting
	ErrClosed      = core.ErrClosed      // the allocator, cache or framer is closed
	ErrInUse       = core.ErrInUse       // Close was called with buffers live
	ErrForeign     = core.ErrForeign     // a slice that the pool has not lent; always a panic
)
