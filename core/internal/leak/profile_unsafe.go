package leak

import (
	"io"
	"reflect"
	"runtime/pprof"
)

// takeOver has a new profile answer with the given functions, and reports whether it could.
//
// A profile from pprof.NewProfile gives every sample the same weight. The standard ones avoid that by way of two fields that pprof does not
// export. Nothing else can put estimates under the name, and at the URL, that programs already use. If a later Go changes
// those fields, the profile stays as pprof made it.
func takeOver(p *pprof.Profile, count func() int, write func(io.Writer, int) error) bool {
	fields := reflect.ValueOf(p).Elem()
	c, w := fields.FieldByName("count"), fields.FieldByName("write")
	if !c.IsValid() || c.Type() != reflect.TypeOf(count) || !w.IsValid() || w.Type() != reflect.TypeOf(write) {
		return false
	}
	*(*func() int)(c.Addr().UnsafePointer()) = count
	*(*func(io.Writer, int) error)(w.Addr().UnsafePointer()) = write
	return true
}
