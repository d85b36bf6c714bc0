// A browser limits an element's height, to about 17 million pixels in Firefox. So past `TALLEST` the scroll bar is
// scaled: one of its pixels stands for several of the rows'. The wheel and the keys still move the rows pixel for pixel.
import type { RefObject } from 'preact'
import { useLayoutEffect, useRef, useState } from 'preact/hooks'

export const ROW_HEIGHT = 32
export const HEAD_HEIGHT = 36
const TALLEST = 6_000_000

export interface Scrolling {
  /** How far down the rows the top of the view is, in pixels. */
  readonly top: number
  /** The height of the view, below the head. */
  readonly height: number
  /** The height to give the scrolled element. */
  readonly extent: number
  scrollTo(top: number): void
}

/** `total` is the number of rows, if it is known yet. */
export function useScrolling(
  element: RefObject<HTMLElement | null>,
  total: number | undefined,
  start: number,
): Scrolling {
  const [wanted, setWanted] = useState(start)
  const [height, setHeight] = useState(0)
  const full = (total ?? 0) * ROW_HEIGHT
  const extent = Math.min(full, TALLEST)
  const range = total === undefined ? Infinity : Math.max(0, full - height)
  const scale = full > TALLEST ? range / (extent - height) : 1
  const top = Math.min(wanted, range)
  /** `barTop` is where the bar was last seen or put. A scroll event that finds it there is our own. */
  const now = useRef({ top, range, scale, barTop: 0 })
  Object.assign(now.current, { top, range, scale })

  const [scrollTo] = useState(() => (to: number): void => {
    now.current.top = Math.max(0, Math.min(to, now.current.range))
    setWanted(now.current.top)
  })

  useLayoutEffect(() => {
    const scroller = element.current!
    const isBarInPlace = Math.abs(now.current.barTop - top / scale) < 1
    const hasUserMovedBar = scroller.scrollTop !== now.current.barTop
    if (isBarInPlace || hasUserMovedBar) return
    scroller.scrollTop = top / scale
    now.current.barTop = scroller.scrollTop
  })

  useLayoutEffect(() => {
    const scroller = element.current!
    const onScroll = (): void => {
      const { scrollTop, scrollHeight, clientHeight } = scroller
      if (scrollTop === now.current.barTop) return
      now.current.barTop = scrollTop
      // While other rows load there is nothing to scroll, and the browser moves the bar to the top.
      if (now.current.range === Infinity) return
      scrollTo(scrollTop >= scrollHeight - clientHeight - 1 ? Infinity : scrollTop * now.current.scale)
    }
    const onWheel = (event: WheelEvent): void => {
      if (now.current.scale === 1 || event.ctrlKey || event.shiftKey) return
      event.preventDefault()
      // A wheel counts in pixels, lines or pages.
      const unit = [1, ROW_HEIGHT, scroller.clientHeight][event.deltaMode]
      scroller.scrollLeft += event.deltaX * unit
      scrollTo(now.current.top + event.deltaY * unit)
    }
    const observer = new ResizeObserver(() => setHeight(Math.max(0, scroller.clientHeight - HEAD_HEIGHT)))
    observer.observe(scroller)
    scroller.addEventListener('scroll', onScroll)
    scroller.addEventListener('wheel', onWheel, { passive: false })
    return () => observer.disconnect()
  }, [element, scrollTo])

  return { top, height, extent, scrollTo }
}
