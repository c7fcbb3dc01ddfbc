" Syntax highlighting for .watt models.
if exists('b:current_syntax')
  finish
endif

syntax case ignore
syntax keyword wattKeyword param horizon include profile device storage var der in draw feed idle for repeat forever start
syntax keyword wattKeyword let until if else choose mode goto stop and or not is series every policy
syntax keyword wattDistribution exp uniform folded_normal normal lognormal weibull gamma triangular empirical poisson
syntax match wattDistribution /\v<(min|max|noise)\ze\s*\(/
syntax keyword wattField capacity c k k_prime initial reserve charge_efficiency discharge_efficiency health voltage when_full
syntax keyword wattField max_discharge max_charge self_discharge
syntax keyword wattField column subtract unit time_column time_unit step date_format decimal where sheet counter
syntax keyword wattField per_interval invert keep_sign charging gaps begins shift zone utc_offset
syntax keyword wattConstant true false hold zero
syntax keyword wattConstant linear kibam custom clamp error random power charge time
syntax match wattOperator /\v[<>]\=?|[≤≥]/
syntax match wattNumber /\v<\d[0-9_]*(\.\d*)?(e[-+]?\d+)?/ nextgroup=wattUnit skipwhite
syntax match wattUnit /\v\%|[nuµmk]?(Wh?|Ah?|V|J|s)>|(min|h|d|week|year)>/ contained
syntax match wattString /"[^"]*"/
syntax match wattComment /\v(#|\/\/).*/

highlight default link wattKeyword Statement
highlight default link wattDistribution Function
highlight default link wattField Identifier
highlight default link wattConstant Constant
highlight default link wattOperator Operator
highlight default link wattNumber Number
highlight default link wattUnit Type
highlight default link wattString String
highlight default link wattComment Comment

let b:current_syntax = 'watt'
