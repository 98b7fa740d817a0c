package main

import (
	"fmt"
	"html"
	"math"
	"slices"
	"strings"
)

const plotWidth, labelWidth, graphWidth, lineHeight = 900, 430, 340, 26

// canvas is an SVG picture that grows downwards.
type canvas struct {
	strings.Builder
	y int
}

// plot has a bar for each ratio that has a target, or a curve for each series of a soak.
func (r report) plot() string {
	c := &canvas{y: lineHeight}
	for _, result := range r.Results {
		if result.Row == "soak" {
			for _, s := range result.Series {
				c.curve(s)
			}
			continue
		}
		for _, f := range result.Figures {
			if f.Against != "" && f.Holds != nil {
				c.bar(f)
			}
		}
	}
	c.text(10, "start", r.Hardware)
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="12">
<rect width="100%%" height="100%%" fill="white"/>
%s</svg>
`, plotWidth, c.y+lineHeight/2, c.String())
}

func (c *canvas) text(x int, anchor, text string) {
	fmt.Fprintf(c, "<text x=\"%d\" y=\"%d\" text-anchor=\"%s\">%s</text>\n", x, c.y, anchor, html.EscapeString(text))
}

// bar runs from the baseline to the ratio, on a logarithmic scale, with a tick at the target.
func (c *canvas) bar(f figure) {
	const doublings = 4 // either side of the baseline
	x := func(ratio float64) float64 {
		return labelWidth + graphWidth/2*(1+max(-1, min(1, math.Log2(ratio)/doublings)))
	}
	colour := "#c2410c"
	if *f.Holds {
		colour = "#0f766e"
	}
	c.text(labelWidth-10, "end", f.Name+" / "+f.Against)
	fmt.Fprintf(c, "<path d=\"M%.1f %dH%.1f\" stroke=\"%s\" stroke-width=\"14\"/>\n", x(1), c.y-4, x(f.Ratio), colour)
	fmt.Fprintf(c, "<path d=\"M%.1f %dv%d\" stroke=\"#aaa\"/>\n", x(1), c.y-17, lineHeight)
	fmt.Fprintf(c, "<path d=\"M%.1f %dv20\" stroke=\"black\" stroke-width=\"2\"/>\n", x(f.Target.Limit), c.y-14)
	c.text(plotWidth-10, "end", fmt.Sprintf("%.2fx (%s %g)", f.Ratio, f.Target.Relation, f.Target.Limit))
	c.y += lineHeight
}

func (c *canvas) curve(s series) {
	const height = 3 * lineHeight
	top := max(1, slices.Max(s.Values))
	c.text(10, "start", fmt.Sprintf("%s, from 0 to %s", s.Name, rounded(top)))
	c.y += height + 8
	var points []string
	for i, value := range s.Values {
		points = append(points, fmt.Sprintf("%d,%.1f", 10+i*(plotWidth-20)/max(1, len(s.Values)-1), float64(c.y)-height*value/top))
	}
	fmt.Fprintf(c, "<polyline points=%q fill=\"none\" stroke=\"#0f766e\" stroke-width=\"2\"/>\n", strings.Join(points, " "))
	fmt.Fprintf(c, "<path d=\"M10 %dH%d\" stroke=\"#aaa\"/>\n", c.y, plotWidth-10)
	c.y += lineHeight
}
