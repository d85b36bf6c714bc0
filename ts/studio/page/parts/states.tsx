// What stands in the place of content that is missing, loading or has failed.
import type { ComponentChildren, VNode } from 'preact'
import { Icon, type IconName } from './icon.js'

export function Blank(props: { icon: IconName; title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="blank">
      <Icon name={props.icon} />
      <h2>{props.title}</h2>
      {props.children}
    </div>
  )
}

export function Loading({ text = 'Loading…' }: { text?: string }): VNode {
  return (
    <div class="blank loading" role="status">
      <span class="spinner" />
      <p>{text}</p>
    </div>
  )
}

export function Failed({
  title,
  error,
  children,
}: {
  title: string
  error: Error
  children?: ComponentChildren
}): VNode {
  return (
    <Blank icon="alert" title={title}>
      <p role="alert">{error.message}</p>
      {children}
    </Blank>
  )
}

export function Callout({
  tone,
  children,
}: {
  tone: 'neutral' | 'good' | 'warning' | 'bad'
  children: ComponentChildren
}): VNode {
  return (
    <div class={`callout ${tone}`} role={tone === 'bad' ? 'alert' : undefined}>
      <Icon name={tone === 'good' ? 'check' : tone === 'neutral' ? 'lock' : 'alert'} />
      <div>{children}</div>
    </div>
  )
}
