import type { VNode } from 'preact'
import { formatBytes } from '../../../base/counts.js'
import { imageTypeOf } from '../../common/images.js'
import type { Wire } from '../../common/wire.js'
import { byteCount, bytesOf, opened, textInBytes, visible } from './text.js'

const PER_LINE = 8

function dump(bytes: Uint8Array): string {
  const lines: string[] = []
  for (let at = 0; at < bytes.length; at += PER_LINE) {
    const line = [...bytes.subarray(at, at + PER_LINE)]
    const hex = line.map((byte) => byte.toString(16).padStart(2, '0')).join(' ')
    const letters = line.map((byte) => (byte >= 32 && byte < 127 ? String.fromCharCode(byte) : '·')).join('')
    lines.push(`${at.toString(16).padStart(4, '0')}  ${hex.padEnd(PER_LINE * 3)} ${letters}`)
  }
  return lines.join('\n')
}

/** Bytes as an image or as text if they are one, and in hexadecimal. `source` is the address of the whole value. */
export function Bytes({ wire, source }: { wire: Wire; source?: string }): VNode {
  const bytes = bytesOf(opened<string>(wire).head)
  const text = textInBytes(wire)
  const isImage = source !== undefined && imageTypeOf(bytes) !== undefined
  return (
    <div class="bytes">
      {isImage && <img src={`${source}&size=${byteCount(wire)}`} alt="The stored bytes" />}
      {text !== undefined && <pre class="block">{visible(text)}</pre>}
      <details open={!isImage && text === undefined}>
        <summary>{formatBytes(byteCount(wire))} in hexadecimal</summary>
        <pre class="block dump">{dump(bytes)}</pre>
      </details>
    </div>
  )
}
