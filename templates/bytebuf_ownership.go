package templates

import "fmt"

// Retain adds a reference, which needs a Release of its own. Any goroutine may call it.
func (b TmplBuf) Retain() { b.h.Retain(b.generation()) }

// RefCnt returns the number of references; it is 0 after the last release. Any
// goroutine may call it.
func (b TmplBuf) RefCnt() int { return b.h.RefCnt(b.generation()) }

// Touch adds the caller and a hint to the report that a leak of this buffer would get,
// with [LeakAdvanced] and [LeakParanoid].
func (b TmplBuf) Touch(hint string) { b.h.Touch(b.generation(), hint) }

// String shows the indexes and never the content, unlike that of [bytes.Buffer]. For the content,
// write string(b.Bytes()). String is safe after release.
func (b TmplBuf) String() string {
	if b.RefCnt() == 0 {
		return tmplName + "(released)"
	}
	return fmt.Sprintf("%s(read %d, write %d, capacity %d)", tmplName, b.ReaderIndex(), b.WriterIndex(), b.Capacity())
}
