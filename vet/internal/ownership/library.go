package ownership

import (
	"go/types"
	"slices"
	"strings"
)

// A kind is a sort of thing that must be given back.
type kind uint8

const (
	untracked kind = iota
	buffer
	pooledSlice
	closer // a Cache, or a reader from Open
	reader
	writer
	framer
	opaque // a parameter that may be any of these, which is followed for the summary's sake
)

// counted reports whether giving it back twice, or using it afterwards, is a mistake.
func (k kind) counted() bool { return k == buffer || k == pooledSlice }

// isLibrary knows a generated package by what it declares, as users choose its path.
func (c *checker) isLibrary(p *types.Package) bool {
	is, known := c.libraries[p]
	if !known && p != nil {
		is = slices.ContainsFunc([]string{"ByteBuf", "CompositeByteBuf"}, func(name string) bool {
			t := p.Scope().Lookup(name)
			if t == nil || !strings.HasSuffix(c.Fset.Position(t.Pos()).Filename, "_gen.go") {
				return false
			}
			method, _, _ := types.LookupFieldOrMethod(t.Type(), true, p, "MaxFastWritableBytes")
			return method != nil && method.Pkg() == p
		})
		c.libraries[p] = is
	}
	return is
}

// isDropIn reports whether p is our bufio.
func isDropIn(p *types.Package) bool {
	return p != nil && strings.HasSuffix(p.Path(), "/bufsmith/adapters/bufio")
}

// libraryName returns the name of a type of the library's, or of the one that t points to, or else "".
func (c *checker) libraryName(t types.Type) string { return nameIn(c.isLibrary, t) }

func nameIn(wanted func(*types.Package) bool, t types.Type) string {
	if p, ok := types.Unalias(t).(*types.Pointer); ok {
		t = p.Elem()
	}
	if named, ok := types.Unalias(t).(*types.Named); ok && wanted(named.Obj().Pkg()) {
		return named.Obj().Name()
	}
	return ""
}

func (c *checker) kindOf(t types.Type) kind {
	_, pointer := types.Unalias(t).(*types.Pointer)
	switch name := c.libraryName(t); {
	case strings.HasSuffix(name, "ByteBuf") && pointer == (name == "CompositeByteBuf"):
		return buffer
	case !pointer:
	case name == "Cache":
		return closer
	case name == "StreamReader", nameIn(isDropIn, t) == "Reader":
		return reader
	case name == "StreamWriter", nameIn(isDropIn, t) == "Writer":
		return writer
	case name == "Framer":
		return framer
	}
	return untracked
}

func isBytes(t types.Type) bool {
	s, ok := t.Underlying().(*types.Slice)
	return ok && types.Identical(s.Elem(), types.Typ[types.Byte])
}

func isString(t types.Type) bool {
	basic, ok := t.Underlying().(*types.Basic)
	return ok && basic.Info()&types.IsString != 0
}

func isError(t types.Type) bool { return types.Identical(t, types.Universe.Lookup("error").Type()) }

func among(name, list string) bool { return slices.Contains(strings.Fields(list), name) }

func hasPrefix(name, list string) bool {
	return slices.ContainsFunc(strings.Fields(list), func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// Each method of a buffer or a stream that returns a []byte is in one of these lists, and a test sees to that. One that
// the analyzer has never heard of, from a later release, is taken to return a copy.
const (
	lenders = "AvailableBuffer Bytes Next NextBytes Peek ReadLine ReadSlice Reserve"
	copiers = "ReadBytes"
)

// librarySummary describes a function of the library, or a method that is called on something of kind
// k. The first argument of a method is its receiver.
func (c *checker) librarySummary(fn *types.Func, k kind, arguments int) *summary {
	name, signature, receiver := fn.Name(), fn.Signature(), ""
	if signature.Recv() != nil {
		receiver = c.libraryName(signature.Recv().Type())
	}
	results := signature.Results()
	success := outcome{Effects: make([]effect, arguments), Results: make([]result, results.Len())}
	failure := success.clone()
	canFail := results.Len() > 0 && isError(results.At(results.Len()-1).Type())

	switch {
	case k == buffer && name == "Retain":
		success.Effects[0].Change = 1
	case k == buffer && among(name, "Release ReleaseTo"), k != buffer && k != untracked && among(name, "Close Release"):
		success.Effects[0].Change, canFail = -1, false
	case receiver == "SlicePool" && among(name, "Put TryPut"):
		success.Effects[1] = effect{Change: -1, Pooled: true}
	case receiver == "SlicePool" && among(name, "Resize Compact"):
		success.Effects[1], failure.Effects[1].Pooled, failure.Results[0].Same = effect{Change: -1, Pooled: true}, true, 2
	case name == "AppendToStream":
		success.Effects[0], canFail = effect{Change: -1, End: handedOver}, false
	case k == writer && name == "Append":
		success.Effects[1], canFail = effect{Change: -1, End: handedOver}, false
	case name == "AppendTo":
		success.Effects[0], failure.Rare = effect{Change: -1, End: appended}, true
	case k == buffer && among(name, "Append Insert"):
		success.Effects[arguments-1], failure.Rare = effect{Change: -1, End: appended}, true
	case name == "Reset" && arguments == 2:
		success.Effects[1].Vague = true
	case name == "Wrap" && arguments > 0:
		success.Effects[arguments-1].Vague = true
	case among(name, "NewReader NewWriter") && arguments > 0:
		success.Effects[arguments-1].Wrapped = true
	case among(name, "NewReaderSize NewWriterSize") && arguments > 1:
		success.Effects[arguments-2].Wrapped = true
	}
	if arguments > 0 && moves(k, name) {
		success.Effects[0].Moves, failure.Effects[0].Moves = true, true
	}
	if results.Len() > 0 {
		switch t := results.At(0).Type(); {
		case name == "Stream":
			success.Results[0].Same = 1
		case name == "Open":
			success.Results[0].Owned = closer
		case receiver == "SlicePool" && isBytes(t):
			success.Results[0].Owned = pooledSlice
		case isBytes(t) && k != untracked && among(name, lenders):
			success.Results[0].LentBy = 1
			if k == reader && among(name, "Peek ReadSlice") { // these return what they have
				failure.Results[0].LentBy = 1
			}
		case receiver == "StreamReader" && c.kindOf(t) == framer:
			success.Results[0].Reads = 1
		default:
			success.Results[0].Owned = c.kindOf(t)
		}
	}
	if !canFail || !failure.Rare && success.Results[0].Owned == untracked {
		return &summary{Outcomes: []outcome{success}}
	}
	success.Results[results.Len()-1].Is, failure.Results[results.Len()-1].Is = isNil, notNil
	return &summary{Outcomes: []outcome{success, failure}}
}

// moves reports whether a method may end the slices that its receiver has lent.
func moves(k kind, name string) bool {
	switch k {
	case buffer:
		return grows(name) || hasPrefix(name, "Discard SetCapacity Consolidate")
	case reader:
		return hasPrefix(name, "Read Peek Next Discard WriteTo Reset Trim")
	case framer:
		return hasPrefix(name, "Next SkipFrame")
	case writer:
		return hasPrefix(name, "Write Flush Append ReadFrom Reset")
	default:
		return false
	}
}

// grows reports whether a buffer's method moves it only if it is short of room.
func grows(name string) bool {
	return hasPrefix(name, "Write") && !among(name, "WriteTo WriterIndex") || among(name, "ReadFrom ReadSome Reserve EnsureWritable")
}

// onlyLooks reports whether a method leaves all that a condition could ask about as it was.
func onlyLooks(name string) bool {
	return hasPrefix(name, "Is Get Readable Writable Max Index Capacity Buffered Bytes ReaderIndex WriterIndex NumParts")
}

// borrows reports whether a function that has no summary is known to keep none of its arguments.
func borrows(fn *types.Func) bool {
	if fn == nil || fn.Pkg() == nil {
		return false
	}
	if recv := fn.Signature().Recv(); recv != nil && among(fn.Name(), "Read Write ReadAt WriteAt ReadFrom WriteTo WriteToUDP ReadFromUDP") {
		return true // as package io requires
	}
	switch path := fn.Pkg().Path(); path {
	case "fmt", "log", "log/slog", "testing", "hash/crc32", "encoding/hex", "crypto/sha256", "unicode/utf8":
		return !hasPrefix(fn.Name(), "New Append Set Dumper With")
	case "encoding/binary", "bytes", "slices":
		return hasPrefix(fn.Name(), "Read Write Put Uint Uvarint Varint Equal Compare Index Contains Has Count Clone") || cutsFrom(fn)
	case "io":
		return among(fn.Name(), "Copy CopyN CopyBuffer ReadAll ReadFull ReadAtLeast WriteString")
	}
	return false
}

// onlyReads reports whether a function is of a package that may keep a reader, but never closes one.
func onlyReads(fn *types.Func) bool {
	return fn != nil && fn.Pkg() != nil && (fn.Pkg().Path() == "bufio" || hasPrefix(fn.Pkg().Path(), "encoding/ compress/"))
}

// cutsFrom reports whether a function's results are parts of its first argument.
func cutsFrom(fn *types.Func) bool {
	return fn != nil && fn.Pkg() != nil && fn.Pkg().Path() == "bytes" && hasPrefix(fn.Name(), "Trim Cut Split Fields")
}

// prints reports whether a function only formats its arguments, which is safe after release.
func prints(fn *types.Func) bool {
	return fn != nil && fn.Pkg() != nil && among(fn.Pkg().Path(), "fmt log log/slog testing")
}
