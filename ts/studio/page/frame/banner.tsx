import type { VNode } from 'preact'
import { Callout } from '../parts/states.js'
import { UNREACHABLE } from '../state/api.js'
import { useCell } from '../state/cell.js'
import { outage, status } from '../state/database.js'

/** Says why the page has stopped following the database. */
export function Banner(): VNode | null {
  const [failure, now] = [useCell(outage), useCell(status)]
  if (failure?.code === UNREACHABLE || failure?.code === 'UNAUTHORIZED') {
    return (
      <Callout tone="bad">
        <strong>The studio has ended.</strong> This is what it last showed. Run <code>npx pulka studio</code> again, and
        open the new address.
      </Callout>
    )
  }
  if (failure) return <Callout tone="bad">{failure.message}</Callout>
  if (!now?.hasEnded) return null
  return (
    <Callout tone="bad">
      <strong>The app has closed the database.</strong> This is what it last held. The studio reconnects when the app
      shares it again.
    </Callout>
  )
}
