package templates

import (
	"context"

	"github.com/bufsmith/bufsmith/core"
)

// This file is not emitted. It declares whatever the templates use and do not define.

// The generator replaces these with values, in code and in comments. An if statement
// on one of the booleans is replaced with the branch that it takes.
const (
	tmplName    = "TmplBuf" // the type's name, as a string
	tmplPackage = "bytebuf" // the package's
	tmplPooling = "pooled"  // or "unpooled"
	tmplMemory  = "heap"    // or "direct"
	tmplKind    = core.Heap // or core.Direct

	tmplPooled       = true
	tmplDirect       = false
	tmplSafe         = true
	tmplBoundsChecks = true
)

// tmplGen is where a new handle b keeps its generation: b.gen, or _ if it is Unsafe.
var tmplGen uint32

// tmplShared stands for the methods that a composite gets from the templates it
// shares with the eight types, and from the accessor matrix. It is left out.
type tmplShared interface {
	ByteBuf
	sliceAsByteBuf(i, n int) ByteBuf
}

// The rest stand in for what the generator builds from tables or from other templates.

const (
	PageSize  = 8192
	MaxOrder  = 11
	Layout    = "runs"
	ChunkSize = PageSize << MaxOrder

	fineClassLimit, coarseClassBits, coarseClassBase = 0, 0, 0
	fineClasses, coarseClasses                       = "", ""
)

var sizeClasses [1]core.SizeClass

type (
	NumberReader interface{}
	NumberWriter interface{}

	HeapArena           = TmplArena
	DirectArena         = TmplArena
	PooledAllocator     = TmplAllocator
	UnpooledAllocator   = TmplAllocator
	PooledDirectByteBuf = TmplBuf
	UnpooledHeapByteBuf = TmplBuf
)

var (
	NewPooledAllocator   func(Config) (*PooledAllocator, error)
	NewUnpooledAllocator func(Config) (*UnpooledAllocator, error)

	newUnpooledHeapByteBuf, newPooledDirectByteBuf func(*core.Header) TmplBuf
)

func (a *TmplAllocator) HeapBuffer(capacity int) (TmplBuf, error)   { return a.TmplNew(capacity) }
func (a *TmplAllocator) DirectBuffer(capacity int) (TmplBuf, error) { return a.TmplNew(capacity) }

func (a *PooledAllocator) DirectBufferContext(ctx context.Context, capacity int) (TmplBuf, error) {
	return a.TmplNewContext(ctx, capacity)
}

// tmplArenaField gives TmplAllocator the placeholder tmplArena, which is its field heap
// or direct. It is left out.
type tmplArenaField struct{ tmplArena TmplArena }
