// Package parquetbuf keeps the pages of a parquet-go writer in pooled direct memory.
//
//	w := parquet.NewGenericWriter[Row](file, parquet.ColumnPageBuffers(parquetbuf.New(bytebuf.Default())))
//
// A writer holds a whole row group until it is flushed, and the collector would leave as much again
// as headroom. At the allocator's cap, the writer fails with an error that wraps ErrOutOfMemory.
package parquetbuf

import (
	"io"
	"runtime"

	"github.com/parquet-go/parquet-go"
)

// A SlicePool is what DirectSlices returns, in any generated package.
type SlicePool interface {
	Get(n int) ([]byte, error)
	Put(s []byte)
}

// New returns a pool on the pooled allocator of any generated package. It is safe for concurrent use.
//
// parquet-go does not put its buffers back after every failure, nor if a writer is abandoned. The
// writer's Reset does, and otherwise they go back when they are collected.
func New[P SlicePool](a interface{ DirectSlices() P }) parquet.BufferPool {
	return &pool{a.DirectSlices()}
}

type pool struct{ slices SlicePool }

func (p *pool) GetBuffer() io.ReadWriteSeeker {
	b := &buffer{store: &store{slices: p.slices}}
	b.cleanup = runtime.AddCleanup(b, (*store).release, b.store)
	return b
}

// PutBuffer ignores a buffer that is not this package's, and one that has been put back.
func (*pool) PutBuffer(rws io.ReadWriteSeeker) {
	if b, ok := rws.(*buffer); ok && b != nil {
		b.cleanup.Stop()
		b.store.release()
		runtime.KeepAlive(b)
	}
}
