package main

import (
	"github.com/dave/jennifer/jen"

	"github.com/bufsmith/bufsmith/core"
)

const corePath = "github.com/bufsmith/bufsmith/core"

// geometryFile holds the package comment, the constants and the size classes.
func geometryFile(o options) *jen.File {
	f := jen.NewFile(o.pkg)
	f.ImportName(corePath, "core")
	for _, line := range []string{
		"Package " + o.pkg + " provides reference-counted byte buffers and their allocators.",
		"",
		"Take a buffer from [Default] or from your own [PooledAllocator], and release it when you",
		"are done. [ByteBuf] lists the methods that all buffers have. [PooledHeapByteBuf] is the",
		"type to start with; the other seven differ in being Direct (outside the Go heap), Unsafe",
		"(fewer checks) or Unpooled. A [CompositeByteBuf] joins buffers without copying, and a",
		"[Receiver] fills them from a connection.",
	} {
		f.PackageComment(line)
	}

	f.Comment("The geometry that this package was generated with.")
	f.Const().Defs(
		jen.Id("PageSize").Op("=").Lit(o.pageSize).Comment("the unit that a chunk is divided in"),
		jen.Id("MaxOrder").Op("=").Lit(o.maxOrder).Comment("a chunk has 1 << MaxOrder pages"),
		jen.Id("ChunkSize").Op("=").Id("PageSize").Op("<<").Id("MaxOrder").Comment("a larger buffer is huge, and not pooled"),
		jen.Id("Layout").Op("=").Lit(o.layout).Comment("how a chunk places runs of pages"),
	)

	kinds := [...]string{core.Tiny: "Tiny", core.Small: "Small", core.Normal: "Normal"}
	f.Comment("sizeClasses lists the sizes that a request is rounded up to.")
	f.Var().Id("sizeClasses").Op("=").Index(jen.Op("...")).Qual(corePath, "SizeClass").ValuesFunc(func(g *jen.Group) {
		for _, c := range core.NewGeometry(o.pageSize, o.maxOrder, o.layout).Classes {
			g.Line().Values(
				jen.Id("Size").Op(":").Lit(c.Size),
				jen.Id("Pages").Op(":").Lit(c.Pages),
				jen.Id("Kind").Op(":").Qual(corePath, kinds[c.Kind]),
			)
		}
		g.Line()
	})
	return f
}
