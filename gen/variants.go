package main

import (
	"strconv"
	"strings"
)

// A target is one output file: some templates, and what their placeholders stand for.
type target struct {
	name       string // without the suffix
	templates  []string
	bindings   bindings
	unsafe     bool // which TmplBuf the templates are checked against
	isOverview bool // the template is one comment, which becomes the package's
}

// bindings maps a placeholder to the source that replaces it.
type bindings map[string]string

// A variant is one of the eight buffer types.
type variant struct{ pooled, unsafe, direct bool }

var variants = []variant{
	{pooled: true},
	{pooled: true, unsafe: true},
	{pooled: true, direct: true},
	{pooled: true, unsafe: true, direct: true},
	{},
	{unsafe: true},
	{direct: true},
	{unsafe: true, direct: true},
}

var (
	// sharedTemplates serve the eight types and the composite.
	sharedTemplates = []string{"bytebuf_ownership", "bytebuf_indexes", "bytebuf_read", "bytebuf_write", "bytebuf_views"}

	// plainTemplates each make one file, whatever the variant.
	plainTemplates = []string{
		"allocator_cache", "allocator_classes", "allocator_default", "allocator_slices", "allocator_testing", "api",
		"bytebuf", "bytebuf_compare", "bytebuf_functions", "bytebuf_open", "bytebuf_wrap",
		"composite", "composite_bytes", "composite_copies", "composite_cursor", "composite_edit", "composite_parts", "composite_seal",
		"errors", "indexes", "inline", "io_contracts", "nocopy", "numbers_codec", "numbers_varint", "staging",
		"stream_framer", "stream_outbox", "stream_reader", "stream_receiver", "stream_writer",
	}
)

const compositeType = "CompositeByteBuf"

func choose(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}

func (v variant) pooling() string { return choose(v.pooled, "Pooled", "Unpooled") }
func (v variant) memory() string  { return choose(v.direct, "Direct", "Heap") }
func (v variant) access() string  { return choose(v.unsafe, "Unsafe", "") }

func (v variant) typeName() string { return v.pooling() + v.access() + v.memory() + "ByteBuf" }

func (v variant) fileName() string {
	return strings.ToLower(v.pooling() + choose(v.unsafe, "_unsafe_", "_") + v.memory())
}

func (v variant) bindings(o options) bindings {
	return bindings{
		"TmplBuf":          v.typeName(),
		"newTmplBuf":       "new" + v.typeName(),
		"TmplNew":          v.access() + v.memory() + "Buffer",
		"TmplNewContext":   v.access() + v.memory() + "BufferContext",
		"TmplAllocator":    v.pooling() + "Allocator",
		"NewTmplAllocator": "New" + v.pooling() + "Allocator",
		"TmplArena":        v.memory() + "Arena",
		"allocateTmpl":     "allocate" + v.access(),
		"TmplArenas":       v.memory() + "Arenas",
		"tmplName":         strconv.Quote(v.typeName()),
		"tmplPooling":      strconv.Quote(strings.ToLower(v.pooling())),
		"tmplMemory":       strconv.Quote(strings.ToLower(v.memory())),
		"tmplKind":         "core." + v.memory(),
		"tmplArena":        strings.ToLower(v.memory()),
		"tmplArenaField":   "",
		"tmplGen":          choose(v.unsafe, "_", "b.gen"),
		"tmplPooled":       strconv.FormatBool(v.pooled),
		"tmplDirect":       strconv.FormatBool(v.direct),
		"tmplSafe":         strconv.FormatBool(!v.unsafe),
		"tmplBoundsChecks": strconv.FormatBool(o.boundsChecks),
	}
}

// targets lists the files that come from templates.
func targets(o options) (all []target) {
	for _, v := range variants {
		templates := []string{choose(v.unsafe, "buffer_handle_unsafe", "buffer_handle_safe"), "buffer"}
		if v.pooled {
			templates = append(templates, "buffer_pooled")
		}
		templates = append(append(templates, sharedTemplates...), "buffer_numbers")
		all = append(all, target{name: v.fileName(), templates: templates, bindings: v.bindings(o), unsafe: v.unsafe})
	}
	for _, v := range []variant{{pooled: true}, {}} {
		all = append(all, target{name: strings.ToLower(v.pooling()) + "_allocator", templates: []string{"allocator"}, bindings: v.bindings(o)})
	}
	for _, v := range []variant{{}, {direct: true}} {
		all = append(all, target{name: strings.ToLower(v.memory()) + "_arena", templates: []string{"allocator_arena"}, bindings: v.bindings(o)})
	}
	for _, name := range plainTemplates {
		all = append(all, target{name: name, templates: []string{name}, bindings: bindings{"tmplShared": ""}})
	}
	all = append(all, target{name: "overview", templates: []string{"overview"}, bindings: bindings{"tmplPackage": o.pkg}, isOverview: true})
	return append(all, target{name: "composite_shared", templates: sharedTemplates, bindings: bindings{
		"TmplBuf":  "*" + compositeType,
		"tmplName": strconv.Quote(compositeType),
	}})
}
