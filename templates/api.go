package templates

import "github.com/bufsmith/bufsmith/core"

// Config tunes an allocator. In every field, zero asks for the default.
type Config = core.Config

// Stats is a snapshot of an allocator; [MemoryStats] has the figures.
type Stats = core.Stats

// MemoryStats describes heap or direct memory.
type MemoryStats = core.MemoryStats

// Usage is the totals of an allocator; [MemoryUsage] has the figures.
type Usage = core.Usage

// MemoryUsage is the totals of heap or direct memory.
type MemoryUsage = core.MemoryUsage

// ClassStats describes a size class.
type ClassStats = core.ClassStats

// ArenaStats describes an arena.
type ArenaStats = core.ArenaStats

// Counts are the slots that have left an arena and come back.
type Counts = core.Counts

// ChunkListStats describes a chunk list.
type ChunkListStats = core.ChunkListStats

// ChunkStats describes a chunk.
type ChunkStats = core.ChunkStats

// RunStats describes a run of pages.
type RunStats = core.RunStats

// SubpageStats describes a subpage.
type SubpageStats = core.SubpageStats

// Leak describes the unreleased buffers or slices from one stack.
type Leak = core.Leak

// Access is one call in the history of a leak.
type Access = core.Access

// LeakLevel says how closely an allocator watches for leaks.
type LeakLevel = core.LeakLevel

// The values of Config.LeakDetection.
const (
	LeakSampled  = core.LeakSampled  // watches a sample of the buffers
	LeakDisabled = core.LeakDisabled // watches none
	LeakAdvanced = core.LeakAdvanced // also records the sample's Retain, Release and Touch calls
	LeakParanoid = core.LeakParanoid // records those for every buffer
)

// ProfileName names the runtime/pprof profile of the buffers and slices that are live. As a heap profile does, it
// estimates their bytes and their number from a sample.
const ProfileName = core.ProfileName

// Calls return or panic with errors that wrap these; test for them with [errors.Is].
// They are the same in every generated package.
var (
	ErrReleased    = core.ErrReleased    // use after the last release; always a panic
	ErrTooLarge    = core.ErrTooLarge    // past the maximum capacity or frame size
	ErrOutOfMemory = core.ErrOutOfMemory // refused by a cap or by the system
	ErrOutOfRange  = core.ErrOutOfRange  // a negative size, or a bad index, value or setting
	ErrClosed      = core.ErrClosed      // the allocator, cache, stream, framer or outbox is closed
	ErrInUse       = core.ErrInUse       // Close was called with buffers live
	ErrFull        = core.ErrFull        // an outbox has no room for the message now
	ErrForeign     = core.ErrForeign     // a slice that the pool has not lent; always a panic
)
