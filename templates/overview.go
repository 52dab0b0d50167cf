package templates

// Package tmplPackage provides pooled byte buffers, buffered streams that hold memory only while they have
// bytes, and plain slices outside the Go heap. It is for programs that have outgrown [sync.Pool],
// [bytes.Buffer] and [bufio].
//
// The package has many names, because eight buffer types each have the same methods. Most programs
// need only one of those types, and the calls that this overview names.
//
// # Where to start
//
// Everything comes from an allocator. [Default] returns one that the whole program shares. Call
// [NewPooledAllocator] with a [Config] for one with settings of your own, such as a cap on its memory.
// Then choose by what you would otherwise use:
//
//   - For [bytes.Buffer] and [sync.Pool], take a buffer from [PooledAllocator.HeapBuffer].
//   - For [bufio], take streams from [PooledAllocator.NewReaderSize] and [PooledAllocator.NewWriterSize].
//   - For make([]byte, n) in a large cache or store, take slices from [PooledAllocator.DirectSlices].
//
// # Buffers
//
// A buffer has a writer index and a reader index. Write… methods append at the first, and grow the buffer if
// they must. Read… methods consume at the second. Get… and Set… methods take an index of their own, and move
// neither. Numbers are big-endian unless the method's name ends in LE.
//
//	b, err := tmplPackage.Default().HeapBuffer(1024)
//	if err != nil {
//		return err
//	}
//	defer b.Release()
//
//	if err := b.WriteUint32(42); err != nil {
//		return err
//	}
//	_, err = b.WriteTo(conn)
//
// [PooledHeapByteBuf] is the type to start with, and its methods stand for those of all eight. The others
// differ in three ways:
//
//   - A Direct buffer lies outside the Go heap, so the collector does not count it.
//   - An Unsafe buffer makes fewer checks, so it may not notice a use after its release.
//   - An Unpooled buffer has memory of its own, and comes from an [UnpooledAllocator].
//
// A [CompositeByteBuf] joins buffers without copying them. [ByteBuf] is the interface of them all, but only
// calls on a concrete type inline.
//
// # Ownership
//
// A new buffer has one reference. Whoever holds a reference must call Release exactly once, or hand the
// reference to somebody who will. Retain adds a reference, and the memory goes back to the pool with the last
// Release. A view, such as [PooledHeapByteBuf.RetainedSlice] returns, is a buffer on the same bytes that is
// released on its own.
//
// A slice from Bytes, Peek or Next is borrowed. Do not use it after the buffer has grown or has been released.
//
// In a test, [NewTestAllocator] reports every buffer that was not released, with the line that made it. In
// production, a sample of the buffers is watched, and leaks go to Config.OnLeak.
//
// # Streams
//
// A [StreamReader] has every method of [bufio.Reader], and a [StreamWriter] has every method of [bufio.Writer].
// They also read and write numbers. A [Framer], from a method such as [StreamReader.SplitByLength] or
// [StreamReader.SplitLines], cuts a reader's bytes into messages.
//
// An idle stream takes less than 1 KiB, whatever its size. Streams work in Go memory, so you may drop one
// without closing it. [StreamReader.Close] names the one exception.
//
// An [Outbox] is a bounded queue in front of a connection, so that a broker can send one buffer to many peers and
// wait for none of them.
//
// # Plain slices
//
// A [SlicePool] is malloc and free for []byte. A slice from [SlicePool.Get] has nothing of its own on the Go
// heap, so a store can keep millions. Give each back with [SlicePool.Put].
//
// # Errors
//
// A failure that depends on data, or on the memory that is left, is an error. Test it with [errors.Is] against
// [io.ErrUnexpectedEOF], [ErrTooLarge] or [ErrOutOfMemory]. A programming mistake, such as an index out of
// range or a use after release, panics before it changes anything.
//
// # Watching memory
//
// [PooledAllocator.Usage] says how much memory is live, cached and reserved. Memory that lies unused for five
// seconds goes back to the system without being asked.
