import type { ComponentChildren, VNode } from 'preact'
import { Icon, type IconName } from './icon.js'

interface ButtonProps {
  icon?: IconName
  /** Names a button that has no text, and is the tooltip of any. */
  label?: string
  look?: 'primary' | 'danger' | 'quiet'
  isSubmit?: boolean
  disabled?: boolean
  onClick?: () => unknown
  children?: ComponentChildren
}

export function Button({ icon, label, look, isSubmit, disabled, onClick, children }: ButtonProps): VNode {
  return (
    <button
      type={isSubmit ? 'submit' : 'button'}
      class={`button ${children ? (look ?? '') : 'quiet square'}`}
      aria-label={children ? undefined : label}
      title={label}
      disabled={disabled}
      onClick={onClick}
    >
      {icon && <Icon name={icon} />}
      {children}
    </button>
  )
}
