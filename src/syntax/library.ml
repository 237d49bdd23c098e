(* The library of TOML specs. `list_NAME` is published as `List.NAME`, and likewise for `Option`.
   `NAME_helper` is private, and `NAME_faster` is what the evaluator runs in place of `NAME`. *)

let min a b = if a <= b then a else b
let max a b = if a >= b then a else b
let abs n = if n >= 0 then n else - n
let succ n = n + 1
let pred n = n - 1
let compare a b = if a < b then -1 else if a = b then 0 else 1
let fst (a, _) = a
let snd (_, b) = b

let rec list_length xs = match xs with [] -> 0 | _ :: rest -> 1 + list_length rest
let rec list_mem y xs = match xs with [] -> false | x :: rest -> x = y || list_mem y rest
let rec list_append xs ys = match xs with [] -> ys | x :: rest -> x :: list_append rest ys
let rec list_rev_append xs ys = match xs with [] -> ys | x :: rest -> list_rev_append rest (x :: ys)
let rec list_rev xs = match xs with [] -> [] | x :: rest -> list_append (list_rev rest) [x]
let list_rev_faster xs = list_rev_append xs []
let rec list_concat xss = match xss with [] -> [] | xs :: rest -> list_append xs (list_concat rest)
let list_flatten xss = list_concat xss
let rec list_map f xs = match xs with [] -> [] | x :: rest -> f x :: list_map f rest
let rec list_for_all p xs = match xs with [] -> true | x :: rest -> p x && list_for_all p rest
let rec list_exists p xs = match xs with [] -> false | x :: rest -> p x || list_exists p rest
let list_hd xs = match xs with x :: _ -> x
let list_tl xs = match xs with _ :: rest -> rest
let rec list_nth xs n = match xs with x :: rest -> if n = 0 then x else list_nth rest (n - 1)

let rec list_filter p xs =
  match xs with
  | [] -> []
  | x :: rest -> if p x then x :: list_filter p rest else list_filter p rest

let rec list_fold_left f acc xs =
  match xs with
  | [] -> acc
  | x :: rest -> list_fold_left f (f acc x) rest

let rec list_fold_right f xs acc =
  match xs with
  | [] -> acc
  | x :: rest -> f x (list_fold_right f rest acc)

let rec list_concat_map f xs =
  match xs with
  | [] -> []
  | x :: rest -> list_append (f x) (list_concat_map f rest)

let rec list_filter_map f xs =
  match xs with
  | [] -> []
  | x :: rest -> (match f x with None -> list_filter_map f rest | Some y -> y :: list_filter_map f rest)

let rec list_find_opt p xs =
  match xs with
  | [] -> None
  | x :: rest -> if p x then Some x else list_find_opt p rest

let list_partition p xs = (list_filter p xs, list_filter (fun x -> not (p x)) xs)
let list_split pairs = (list_map fst pairs, list_map snd pairs)

let rec list_combine xs ys =
  match (xs, ys) with
  | ([], []) -> []
  | (x :: xt, y :: yt) -> (x, y) :: list_combine xt yt

let rec list_assoc_opt key pairs =
  match pairs with
  | [] -> None
  | (k, v) :: rest -> if k = key then Some v else list_assoc_opt key rest

let rec list_mem_assoc key pairs =
  match pairs with
  | [] -> false
  | (k, _) :: rest -> k = key || list_mem_assoc key rest

let rec list_assoc key pairs = match pairs with (k, v) :: rest -> if k = key then v else list_assoc key rest
let rec list_find p xs = match xs with x :: rest -> if p x then x else list_find p rest

let rec list_nth_opt xs n =
  match xs with
  | _ when n < 0 -> assert false
  | [] -> None
  | x :: rest -> if n = 0 then Some x else list_nth_opt rest (n - 1)

let rec list_map2 f xs ys =
  match (xs, ys) with
  | ([], []) -> []
  | (x :: xt, y :: yt) -> f x y :: list_map2 f xt yt

let rec list_for_all2 p xs ys =
  match (xs, ys) with
  | ([], []) -> true
  | (x :: xt, y :: yt) -> p x y && list_for_all2 p xt yt

let rec mapi_helper f i xs = match xs with [] -> [] | x :: rest -> f i x :: mapi_helper f (i + 1) rest
let list_mapi f xs = mapi_helper f 0 xs
let rec init_helper f i n = if n <= i then [] else f i :: init_helper f (i + 1) n
let list_init n f = if n < 0 then assert false else init_helper f 0 n

let rec sort_helper order x ys =
  match ys with
  | [] -> [x]
  | y :: rest -> if order x y <= 0 then x :: ys else y :: sort_helper order x rest

let rec list_sort order xs = match xs with [] -> [] | x :: rest -> sort_helper order x (list_sort order rest)

let option_get o = match o with Some x -> x
let option_is_some o = match o with None -> false | Some _ -> true
let option_is_none o = match o with None -> true | Some _ -> false
let option_map f o = match o with None -> None | Some x -> Some (f x)
let option_bind o f = match o with None -> None | Some x -> f x
